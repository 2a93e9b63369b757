//! The built-in policies on the standard paths: `cargo bench --bench policies -- [FOLDER]`.
//!
//! It makes a seismic cube of 1024 voxels a side in the folder, or finds it there. The shortfalls repeat exactly.

mod common;

use std::sync::Arc;
use std::time::Duration;

use common::{BenchResult, Cubes};
use volpage::lab::{Lab, SimulatedDisk, StandardPath};
use volpage::policy::BuiltIn;
use volpage::*;

fn main() -> BenchResult {
    let cubes = Cubes::new()?;
    let file = Arc::new(VpgFile::open(cubes.with_edge(1024)?)?);
    let budgets = Budgets::default().with_ram_bytes(128 << 20).with_gpu_bytes(64 << 20).with_upload_bytes(512 << 10);
    let disk = SimulatedDisk::new(40 << 20, Duration::from_millis(10));
    println!(
        "shortfall, and the median update in ms\n{:9}{:?}",
        "",
        Vec::from_iter(BuiltIn::ALL.iter().map(|policy| policy.name()))
    );
    for &path in StandardPath::ALL {
        let lab = Lab::on_path(file.clone(), path, 600, 0.15, budgets)?.with_disk(disk);
        print!("{:9}", path.name());
        for policy in BuiltIn::ALL {
            let outcome = lab.run(policy.create())?;
            print!("{:7.3} {:5.2}", outcome.shortfall(), outcome.update_time(0.5).as_secs_f64() * 1e3);
        }
        println!();
    }
    Ok(())
}

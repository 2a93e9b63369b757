//! What more ranks gain, read and send: `cargo bench -p volpage-cluster --bench scaling -- [VOLUME.vpg...]`.
//!
//! With no volume it takes the paper's kind: the distance from the centre with noise, under thin shells of colour.

use std::error::Error;
use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::{Value, json};
use volpage::glam::{DVec3, UVec3};
use volpage::*;

type BenchResult<T = ()> = Result<T, Box<dyn Error>>;

const LAUNCH: &str = "--allow-run-as-root --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo";
const ORBIT: usize = 8;
const SIZE: &str = "1024x1024";
const STAGES: [&str; 5] = ["draw", "pack", "exchange", "blend", "gather"];

fn main() -> BenchResult {
    let paths = Vec::from_iter(std::env::args().skip(1).filter(|arg| !arg.starts_with("--")));
    if !paths.is_empty() {
        return paths.iter().try_for_each(|path| measure(Path::new(path), &[]));
    }
    let folder = tempfile::tempdir()?;
    let [volume, preset] = ["distance.vpg", "shells.json"].map(|name| folder.path().join(name));
    let field = ProceduralSource::new(VolumeInfo::new(UVec3::splat(256), VoxelType::U8), |_, at, _| {
        let waves = |scale: f64| (at / scale + DVec3::new(at.y, at.z, at.x) / 37.0).map(f64::sin).element_product();
        (1.1 * at.distance(DVec3::splat(127.5)) + 9.0 * waves(9.0) + 3.0 * waves(2.3)) as f32
    })?;
    build(&field, &volume, &BuildOptions::default().with_codec(Codec::Wavelet))?;
    let opacities = (0..16).flat_map(|nth| [f64::from(nth) * 17.0, f64::from(nth % 2) * 0.012, 0.5, 0.0]);
    let colours = [0.0, 1.0, 0.8, 0.2, 255.0, 0.1, 0.3, 1.0];
    std::fs::write(&preset, json!([{"RGBPoints": colours, "Points": Vec::from_iter(opacities)}]).to_string())?;
    measure(&volume, &["--tf", preset.to_str().ok_or("the temporary folder's name is not text")?])
}

/// Every rank has one thread to draw with, and where there are enough cores, one core.
fn orbit(ranks: usize, volume: &Path, flags: &[&str]) -> BenchResult<Value> {
    let placing: &[_] =
        if ranks <= 2 { &["--bind-to", "hwthread", "--use-hwthread-cpus"] } else { &["--oversubscribe"] };
    let mut command = Command::new("mpirun");
    command.args(LAUNCH.split(' ')).args(placing).args([
        "-n",
        &ranks.to_string(),
        env!("CARGO_BIN_EXE_volpage-cluster"),
    ]);
    command.args(["render", "--json", "--size", SIZE, "--orbit", &ORBIT.to_string()]).arg(volume).args(flags);
    let output = command.env("LP_NUM_THREADS", "1").stderr(Stdio::inherit()).output()?;
    Ok(serde_json::from_slice(&output.stdout).map_err(|_| format!("{command:?} failed"))?)
}

fn of_ranks(report: &Value, field: &str) -> Vec<f64> {
    report["ranks"].as_array().into_iter().flatten().filter_map(|rank| rank[field].as_f64()).collect()
}

fn verdict(holds: bool) -> &'static str {
    if holds { "holds" } else { "SHORT" }
}

fn measure(volume: &Path, flags: &[&str]) -> BenchResult {
    let file = VpgFile::open(volume)?;
    println!("{}: {}, {} bytes; an orbit of {ORBIT} at {SIZE}", file.name(), file.info().dims, file.file_bytes());
    println!(
        "milliseconds a picture, on the rank that draws longest\nranks    whole{}",
        STAGES.map(|stage| format!("{stage:>9}")).concat()
    );
    let mut whole = Vec::new();
    for ranks in [1, 2] {
        let report = orbit(ranks, volume, flags)?;
        let each = 1e3 / ORBIT as f64;
        let seconds = STAGES.map(|stage| of_ranks(&report, &format!("{stage}_seconds")));
        let slowest = (0..ranks).max_by(|&a, &b| seconds[0][a].total_cmp(&seconds[0][b])).unwrap_or(0);
        whole.push(report["frame_seconds"].as_array().into_iter().flatten().filter_map(Value::as_f64).sum::<f64>());
        println!(
            "{ranks:5}{:9.1}{}",
            whole[ranks - 1] * each,
            seconds.map(|stage| format!("{:9.1}", stage[slowest] * each)).concat()
        );
    }
    let gain = whole[0] / whole[1];
    println!("two ranks are {gain:.2} times as fast as one (at least 1.6): {}", verdict(gain >= 1.6));

    println!(
        "thousands a picture, over all ranks\nranks  footprint pixels  blended pixels  bytes sent  of those gathered  most read"
    );
    for ranks in [2, 8, 16] {
        let report = orbit(ranks, volume, flags)?;
        let [footprints, blended, sent, gathered] =
            ["footprint_pixels", "blended_pixels", "bytes_sent", "bytes_gathered"]
                .map(|field| of_ranks(&report, field).iter().sum::<f64>() / 1e3 / ORBIT as f64);
        let most = of_ranks(&report, "bytes_read").into_iter().fold(0.0, f64::max) / file.file_bytes() as f64;
        let judged = if ranks == 8 { format!(" (at most 0.25): {}", verdict(most <= 0.25)) } else { String::new() };
        println!("{ranks:5}{footprints:18.0}{blended:16.0}{sent:12.0}{gathered:19.0}{most:11.3} of the file{judged}");
    }
    Ok(())
}

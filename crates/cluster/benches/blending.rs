//! The over operator against the plain loop and against copying: `cargo bench -p volpage-cluster --bench blending`.

use std::hint::black_box;
use std::time::Instant;

use volpage_cluster::{over, over_scalar};

type Blend = fn(&mut [[u8; 4]], &[[u8; 4]]);

/// The paper's formula, as it is written.
fn plain(front: &mut [[u8; 4]], back: &[[u8; 4]]) {
    for (front, back) in front.iter_mut().zip(back) {
        let through = 255 - u32::from(front[3]);
        for channel in 0..4 {
            front[channel] = front[channel].saturating_add(((through * u32::from(back[channel]) + 127) / 255) as u8);
        }
    }
}

fn main() {
    let ways: [(&str, Blend); 4] =
        [("plain loop", plain), ("over_scalar", over_scalar), ("over", over), ("memcpy", <[_]>::copy_from_slice)];
    for (what, count) in [("a stripe of 1024 x 64", 1 << 16), ("a picture of 4096 x 4096", 1u32 << 24)] {
        let noise =
            |seed: u32| Vec::from_iter((0..count).map(|at| (at ^ seed).wrapping_mul(0x9e37_79b9).to_le_bytes()));
        let fresh = noise(1);
        let back = noise(2);
        let mut seconds = [f64::INFINITY; 4];
        let mut front = fresh.clone();
        for _ in 0..((1 << 26) / count).max(9) {
            for ((_, blend), least) in ways.iter().zip(&mut seconds) {
                front.copy_from_slice(&fresh);
                let start = Instant::now();
                black_box(blend)(&mut front, &back);
                *least = least.min(start.elapsed().as_secs_f64());
            }
        }
        println!("{what}, on one core");
        for ((name, _), seconds) in ways.iter().zip(seconds) {
            println!("  {name:<12} {:6.0} million pixels a second", f64::from(count) / seconds / 1e6);
        }
        let [gain, share] = [seconds[0].min(seconds[1]), seconds[3]].map(|other| other / seconds[2]);
        let verdict = if gain >= 4.0 { "holds" } else { "SHORT" };
        println!(
            "  over is {gain:.1} times the faster loop (at least 4: {verdict}), and {:.0}% of memcpy",
            100.0 * share
        );
    }
}

//! What the parts of a host's scene cost beside one plain volume: `cargo bench --bench scenes`.
//!
//! Every scene is drawn in turn in each round, with all its bricks resident, and its median counts. Times are
//! by the GPU's clock where it has one.

mod common;

use std::sync::Arc;
use std::time::Instant;

use volpage::glam::{DAffine3, UVec3, uvec2};
use volpage::*;

const ROUNDS: usize = 9;

fn main() -> common::BenchResult {
    let (device, queue) = common::device()?;
    let mut renderer = Renderer::new(&device, &queue, Pager::new(PagerOptions::default())?)?;
    let cloud = Arc::new(MemorySource::from_reader(&Synth::new(SynthKind::Cloud, UVec3::splat(192), 1)?)?);
    let view = cloud.info().overview(uvec2(384, 384)).with_detail(Detail::Level(0));
    let canvas = Canvas::new(&device, &queue, view.size)?;
    let plain = suggest_look(&*cloud, Layer::FIRST)?.with_lighting(false);
    let value = plain.transfer.points()[1].value;
    let corners = cloud.info().corners();
    let mut add = |look: Look| renderer.add(Volume::new(cloud.clone())?, look).map(Instance::from);
    let one = add(plain.clone())?;
    let brightest = add(plain.with_style(Style::MaximumIntensity))?;
    let solid = add(Look::isosurface(value, [1.0; 3])?)?;
    let beside = |step: u32| {
        Instance::new(one.content, DAffine3::from_translation((corners[1] - corners[0]) * 0.05 * f64::from(step)))
    };
    let row: Vec<_> = (0..8).map(beside).collect();

    // The second box is behind the first, and reaches a fiftieth of the way into it.
    let behind = Instance::new(one.content, DAffine3::from_translation((corners[0] - corners[4]) * 0.98));
    let touching = [one, behind];

    // Each inner list is one draw.
    let scenes: [(&str, Vec<&[Instance]>, bool); 10] = [
        ("One volume", vec![&row[..1]], false),
        ("Stopping at depth", vec![&row[..1]], true),
        ("As a lit isosurface", vec![std::slice::from_ref(&solid)], false),
        ("As a maximum", vec![std::slice::from_ref(&brightest)], false),
        ("Two that touch, one over the other", touching.chunks(1).rev().collect(), false),
        ("Two that touch, mixed", vec![&touching], false),
        ("Two, one over the other", row[..2].chunks(1).collect(), false),
        ("Two, mixed", vec![&row[..2]], false),
        ("Eight, one over the other", row.chunks(1).collect(), false),
        ("Eight, mixed", vec![&row], false),
    ];
    for instances in scenes.iter().flat_map(|scene| &scene.1) {
        renderer.converge_scene(instances, &view)?;
    }
    let mut seconds = vec![Vec::new(); scenes.len()];
    for _ in 0..ROUNDS {
        for ((_, draws, stops), seconds) in scenes.iter().zip(&mut seconds) {
            let start = Instant::now();
            let mut surfaces = Vec::new();
            let mut media = Vec::new();
            for instances in draws {
                surfaces.push(renderer.prepare_surfaces(instances, &view, Canvas::TARGET)?);
                match stops {
                    true => media.push(renderer.prepare_media(instances, &view, canvas.media_target())?),
                    false => surfaces.push(renderer.prepare_media(instances, &view, Canvas::TARGET)?),
                }
            }
            canvas.draw_scene(&view, &surfaces, &media)?;
            seconds.push(canvas.gpu_time()?.unwrap_or(start.elapsed()).as_secs_f64());
        }
    }
    seconds.iter_mut().for_each(|seconds| seconds.sort_by(f64::total_cmp));
    println!("| Scene | Frame | Times one volume |\n| --- | ---: | ---: |");
    for ((name, ..), own) in scenes.iter().zip(&seconds) {
        println!("| {name} | {:.0} ms | {:.2} |", 1e3 * own[ROUNDS / 2], own[ROUNDS / 2] / seconds[0][ROUNDS / 2]);
    }
    Ok(())
}

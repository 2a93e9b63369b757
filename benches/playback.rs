//! Figures 5.6 to 5.8 of Valverde's thesis: `cargo bench --bench playback -- [EDGE...]`.
//!
//! The smoke of a synthetic fire is played once, every frame at level 0, from a source that is slow enough to be the
//! limit. Reading and decoding run on loader threads, and uploading and drawing on this one.

use std::error::Error;
use std::fs::File;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use volpage::glam::{UVec3, uvec2};
use volpage::lab::MeteredStorage;
use volpage::*;

const FRAMES: u32 = 99;

fn main() -> Result<(), Box<dyn Error>> {
    let mut edges: Vec<u32> = std::env::args().filter_map(|arg| arg.parse().ok()).collect();
    if edges.is_empty() {
        edges = vec![128, 256];
    }
    let (folder, gpu) = (tempfile::tempdir()?, pollster::block_on(headless_device())?);
    let [original, path] = ["original.vpg", "clip.vpg"].map(|name| folder.path().join(name));
    for edge in edges {
        build(&Synth::new(SynthKind::Fire, UVec3::splat(edge), FRAMES)?, &original, &BuildOptions::default())?;
        let smoke = SourceVoxels::new(VpgFile::open(&original)?, &[0])?;
        // A raw frame takes about a quarter of a second. A software GPU draws so slowly that it needs a slower source still.
        let rate = (6 << 20) * u64::from(edge).pow(2) / 128u64.pow(2);
        let runs = [(rate, false), (rate / 4, true)];
        let mut tables = runs.map(|(rate, draws)| {
            let drawing = if draws { "drawn at 128 x 128" } else { "not drawn" };
            (format!("\n{edge}^3 from {:.1} MiB/s, {drawing}\n{HEADINGS}", rate as f64 / 1048576.0), None)
        });
        for (&codec, compression) in
            Codec::ALL.iter().flat_map(|codec| [(codec, Compression::None), (codec, Compression::Lzo)])
        {
            let built = build(&smoke, &path, &BuildOptions::default().with_codec(codec).with_compression(compression))?;
            for ((rate, draws), (table, raw)) in runs.into_iter().zip(&mut tables) {
                let [frame, stages @ ..] =
                    play(&gpu, &path, rate, draws)?.map(|time| 1e3 * time.as_secs_f64() / f64::from(FRAMES));
                let ([read, decode, upload, draw], slowest) = (stages, stages.into_iter().fold(0.0, f64::max));
                table.push_str(&format!(
                    "\n{:6}{:5}{:7.1}{:8.1}{:8.2}{read:8.1}{decode:8.1}{upload:8.1}{draw:8.1}{frame:8.1}{:11.2}",
                    codec.name(),
                    compression.name(),
                    built.file_bytes as f64 / 1048576.0,
                    1e3 / frame,
                    *raw.get_or_insert(frame) / frame,
                    frame / slowest
                ));
            }
        }
        tables.iter().for_each(|(table, _)| println!("{table}"));
    }
    Ok(())
}

const HEADINGS: &str =
    "               MiB     fps   x raw    read  decode  upload    draw   frame  x slowest   (times in ms a frame)";

/// The whole time, and that of reading, decoding, uploading and drawing.
fn play(
    (device, queue, _): &(wgpu::Device, wgpu::Queue, wgpu::AdapterInfo),
    path: &Path,
    rate: u64,
    draws: bool,
) -> Result<[Duration; 5], Box<dyn Error>> {
    let storage = Arc::new(MeteredStorage::new(File::open(path)?, Some(rate)));
    let options =
        PagerOptions::default().with_loader_threads(4).with_budgets(Budgets::default().with_gpu_bytes(128 << 20));
    let mut renderer = Renderer::new(device, queue, Pager::new(options)?)?;
    let clip = Clip::new(VpgFile::from_storage(path.display(), storage.clone())?)?;
    let (view, period) =
        (clip.info().overview(uvec2(128, 128)).with_detail(Detail::Level(0)), clip.frames_per_second().recip());
    // The thesis draws with a transfer function and no light.
    let white = [ControlPoint::new(0.0, [1.0; 3], 0.0), ControlPoint::new(255.0, [1.0; 3], 0.2)];
    let clip = renderer.add_clip(clip, Look::new(TransferFunction::new(white)?))?;
    let player = renderer.pager_mut().add_player(clip)?;
    renderer.pager_mut().player_mut(player).ok_or("it was just added")?.playhead.set_looping(false);

    let (canvas, start, mut upload, mut draw) =
        (Canvas::new(device, queue, view.size)?, Instant::now(), Duration::ZERO, Duration::ZERO);
    for frame in 0..FRAMES {
        let began = Instant::now();
        renderer.wait_for_players(&view)?;
        queue.submit([]);
        device.poll(wgpu::PollType::wait_indefinitely())?;
        upload += began.elapsed();
        let showing = renderer.pager().player(player).and_then(Player::showing);
        assert!(showing.is_some_and(|showing| (showing.frame, showing.finest_level) == (frame, 0)), "{showing:?}");
        if draws {
            let began = Instant::now();
            canvas.draw(&view, &renderer.prepare_players(&view, Canvas::TARGET)?)?;
            draw += began.elapsed();
        }
        renderer.pager_mut().advance(Duration::from_secs_f64(period));
    }
    let stats = renderer.pager().stats();
    Ok([
        start.elapsed(),
        storage.busy_time(),
        stats.total_load_time.saturating_sub(storage.waited_time()),
        upload - stats.total_wait_time,
        draw,
    ])
}

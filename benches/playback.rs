//! Figures 5.6 to 5.8 of Valverde's thesis: `cargo bench --bench playback -- [EDGE...]`.
//!
//! The smoke of a synthetic fire is played once, every frame drawn at level 0, from a source that is slow enough to be the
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
    let folder = tempfile::tempdir()?;
    let gpu = pollster::block_on(headless_device())?;
    let [original, path] = ["original.vpg", "clip.vpg"].map(|name| folder.path().join(name));
    for edge in edges {
        build(&Synth::new(SynthKind::Fire, UVec3::splat(edge), FRAMES)?, &original, &BuildOptions::default())?;
        let smoke = SourceVoxels::new(VpgFile::open(&original)?, &[0])?;
        // The source is so slow that loading is the limit even beside a software GPU.
        let rate = (3 << 19) * u64::from(edge).pow(2) / 128u64.pow(2);
        let mut raw = None;
        println!("\n{edge}^3 from {:.1} MiB/s\n{HEADINGS}", rate as f64 / 1048576.0);
        let codecs = Codec::ALL.iter().filter(|&&codec| codec != Codec::Wavelet);
        for (&codec, compression) in codecs.flat_map(|codec| [(codec, Compression::None), (codec, Compression::Lzo)]) {
            let built = build(&smoke, &path, &BuildOptions::default().with_codec(codec).with_compression(compression))?;
            let [frame, stages @ ..] =
                play(&gpu, &path, rate)?.map(|time| 1e3 * time.as_secs_f64() / f64::from(FRAMES));
            let [read, decode, upload, draw] = stages;
            let slowest = stages.into_iter().fold(0.0, f64::max);
            let mebibytes = built.file_bytes as f64 / 1048576.0;
            let gain = *raw.get_or_insert(frame) / frame;
            print!("{:6}{:5}{mebibytes:7.1}{:8.1}{gain:8.2}", codec.name(), compression.name(), 1e3 / frame);
            println!("{read:8.1}{decode:8.1}{upload:8.1}{draw:8.1}{frame:8.1}{:11.2}", frame / slowest);
        }
    }
    Ok(())
}

const HEADINGS: &str =
    "               MiB     fps   x raw    read  decode  upload    draw   frame  x slowest   (times in ms a frame)";

/// Plays the clip once. Returns the whole time, and that of reading, decoding, uploading and drawing.
fn play(
    (device, queue, _): &(wgpu::Device, wgpu::Queue, wgpu::AdapterInfo),
    path: &Path,
    rate: u64,
) -> Result<[Duration; 5], Box<dyn Error>> {
    let storage = Arc::new(MeteredStorage::new(File::open(path)?, Some(rate)));
    let options =
        PagerOptions::default().with_loader_threads(4).with_budgets(Budgets::default().with_gpu_bytes(128 << 20));
    let mut renderer = Renderer::new(device, queue, Pager::new(options)?)?;
    let clip = Clip::new(VpgFile::from_storage(path.display(), storage.clone())?)?;
    let view = clip.info().overview(uvec2(128, 128)).with_detail(Detail::Level(0));
    let period = clip.frames_per_second().recip();
    // The thesis draws with a transfer function and no light.
    let white = [ControlPoint::new(0.0, [1.0; 3], 0.0), ControlPoint::new(255.0, [1.0; 3], 0.2)];
    let clip = renderer.add_clip(clip, Look::new(TransferFunction::new(white)?))?;
    let player = renderer.pager_mut().add_player(clip)?;
    renderer.pager_mut().player_mut(player).ok_or("it was just added")?.playhead.set_looping(false);

    let canvas = Canvas::new(device, queue, view.size)?;
    let start = Instant::now();
    let mut upload = Duration::ZERO;
    let mut draw = Duration::ZERO;
    for frame in 0..FRAMES {
        let began = Instant::now();
        renderer.wait_for_players(&view)?;
        queue.submit([]);
        device.poll(wgpu::PollType::wait_indefinitely())?;
        upload += began.elapsed();
        let showing = renderer.pager().player(player).and_then(Player::showing);
        assert!(showing.is_some_and(|showing| (showing.frame, showing.finest_level) == (frame, 0)), "{showing:?}");
        let began = Instant::now();
        canvas.draw(&view, &[renderer.prepare_players(&view, Canvas::TARGET)?])?;
        draw += began.elapsed();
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

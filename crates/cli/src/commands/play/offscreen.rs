//! Plays with no window: into pictures, or into nothing.

use std::time::{Duration, Instant};

use volpage::{Image, wgpu};
use volpage_headless::canvas::SceneCanvas;
use volpage_headless::failure::wrong_call;
use volpage_headless::gpu::GpuHandle;
use volpage_headless::progress::ProgressMeter;
use volpage_headless::report::CommandReport;

use super::PlayArgs;
use super::session::{PlayInput, PlaySession};
use super::video::{VideoFormat, VideoOutput};

const MAX_PICTURES: f64 = 1e7;
/// A host updates more often than a clip's frames change, and the pager takes a few updates to find a frame's bricks.
const UPDATE_PERIOD: Duration = Duration::from_micros(16_667);

pub fn play(args: &PlayArgs, input: PlayInput, video: Option<VideoOutput>) -> anyhow::Result<CommandReport> {
    let scene = &input.scene;
    let size = args.size;
    let rate = args.fps.unwrap_or(scene.frames_per_second());
    let first = f64::from(args.first_frame(scene));
    let stride = args.speed * scene.frames_per_second() / rate;
    let to_the_end = if stride < 0.0 {
        (first / -stride + 1e-6).floor() + 1.0
    } else {
        ((f64::from(scene.frames()) - first) / stride - 1e-6).ceil().max(1.0)
    };
    let count = args.frames.map_or(to_the_end, f64::from);
    let period = Duration::try_from_secs_f64(rate.recip());
    let (true, Ok(period)) = (count <= MAX_PICTURES && stride.is_normal() && (1e-3..=1e4).contains(&rate), period)
    else {
        return Err(wrong_call(
            "it plays up to 10,000,000 pictures, at 0.001 to 10,000 a second: change --speed, --fps or --frames",
        ));
    };

    let gpu = GpuHandle::open(args.sampling.unpack)?;
    let canvas = (!args.no_draw).then(|| SceneCanvas::new(&gpu, &scene.boxes, size)).transpose()?;
    let format = VideoFormat { size, count: count as u32, rate, mapping: scene.tone_mapping() };
    let mut session = PlaySession::new(args, input, &gpu)?;
    if args.realtime {
        session.warm_up(canvas.as_ref())?;
    }
    let mut writer = video.map(|video| video.start(format, &session.input.scene.inputs)).transpose()?;
    let start = Instant::now();
    let mut progress = ProgressMeter::new("playing");
    let mut latest = Image::new(size);
    let mut shown = None;
    for picture in 0..format.count {
        // Seeking keeps rounding from adding up. Advancing tells the pager the pace.
        session.advance(if args.realtime { period.min(UPDATE_PERIOD) } else { period });
        let clock = first + f64::from(picture) * stride;
        session.seek(clock)?;
        let is_late = args.realtime && picture > 0 && start.elapsed() > period * (picture + 1);
        if !is_late {
            if args.realtime {
                update_until(&mut session, start + period * picture);
            } else {
                session.wait()?;
            }
            flush_uploads(&gpu, &mut session)?;
            session.draw(canvas.as_ref())?;
            latest = canvas.as_ref().map(SceneCanvas::read).transpose()?.unwrap_or(latest);
        }
        let due = (clock + 1e-4).floor();
        let is_held = session.is_held();
        let is_new = shown.replace(due) != Some(due);
        session.dropped += u64::from(is_new && (is_late || is_held));
        if writer.as_mut().is_some_and(|writer| !writer.push(latest.clone())) {
            break;
        }
        progress.set(f64::from(picture) / count);
    }
    let written = writer.map(|writer| writer.finish()).transpose()?;
    session.write_time = written.as_ref().map_or(Duration::ZERO, |written| written.1);
    Ok(session.report(written.map(|written| written.0)))
}

/// Updates until `due`, and at least once.
fn update_until(session: &mut PlaySession, due: Instant) {
    loop {
        std::thread::sleep(due.saturating_duration_since(Instant::now()).min(UPDATE_PERIOD));
        session.update();
        if Instant::now() >= due {
            return;
        }
    }
}

/// Has the GPU take what was written to its queue, so that the time counts as uploading and not as drawing.
fn flush_uploads(gpu: &GpuHandle, session: &mut PlaySession) -> anyhow::Result<()> {
    let start = Instant::now();
    gpu.queue.submit([]);
    gpu.device.poll(wgpu::PollType::wait_indefinitely())?;
    session.add_upload_time(start.elapsed());
    Ok(())
}

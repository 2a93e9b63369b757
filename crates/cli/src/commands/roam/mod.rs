mod replay_renderer;

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use indicatif::HumanBytes;
use serde_json::json;
use volpage::glam::UVec2;
use volpage::lab::{Outcome, Trace};
use volpage::policy::BuiltIn;
use volpage::{LensStyle, OutputFile, Pager, Role, Tolerance, UploadController};
use volpage_headless::args::remote::RemoteArgs;
use volpage_headless::failure::{refuse_overwrite, unwritable};
use volpage_headless::parse;
use volpage_headless::picture::PictureFile;
use volpage_headless::progress::ProgressMeter;
use volpage_headless::report::{CommandReport, notice};
use volpage_headless::tone_map::ToneMapping;

use self::replay_renderer::ReplayRenderer;
use crate::experiment::ExperimentArgs;

/// Move slices, lenses or a camera through a volume, and measure how well a policy keeps up
#[derive(clap::Args)]
pub struct RoamArgs {
    #[command(flatten)]
    experiment: ExperimentArgs,
    /// The paging policy
    #[arg(long, value_parser = parse::one_of(BuiltIn::ALL, BuiltIn::name), default_value = BuiltIn::default().name())]
    policy: BuiltIn,
    /// Let smooth regions stay coarse where that changes values by no more than this. With % it is a share of the volume's range
    #[arg(long, value_name = "VALUE|PERCENT%", value_parser = parse::tolerance, allow_hyphen_values = true, default_value = "0%")]
    tolerance: Tolerance,
    /// The size of the frames that are drawn
    #[arg(long, value_name = "WxH", value_parser = parse::picture_size, default_value = "512x512")]
    size: UVec2,
    /// Page only, with no GPU
    #[arg(long, conflicts_with_all = ["output", "slices", "outlines"])]
    no_draw: bool,
    /// Draw lenses as a stack of this many slices, rather than with rays
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=4096))]
    slices: Option<u32>,
    /// Outline these bricks, coloured by level
    #[arg(long, value_name = "ROLES", value_delimiter = ',')]
    #[arg(value_parser = parse::one_of(&[Role::Wished, Role::Predicted, Role::Hull], role_name))]
    outlines: Vec<Role>,
    /// Write the last frame as a PNG
    #[arg(short, long, value_name = "OUT.png")]
    output: Option<PathBuf>,
    /// Adjust the upload limit, up to --upload, to hold this time for a frame, such as 16ms
    #[arg(long, value_name = "TIME", value_parser = parse::duration, conflicts_with_all = ["source_rate", "source_latency"])]
    frame_time: Option<Duration>,
    /// Write the path as a trace
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    #[command(flatten)]
    remote: RemoteArgs,
}

fn role_name(role: Role) -> &'static str {
    match role {
        Role::Wished => "wished",
        Role::Predicted => "predicted",
        _ => "hull",
    }
}

enum ReplayHost {
    Paging(Box<Pager>),
    Drawing(Box<ReplayRenderer>),
}

impl ReplayHost {
    fn pager(&mut self) -> &mut Pager {
        match self {
            Self::Paging(pager) => pager,
            Self::Drawing(drawer) => drawer.renderer.pager_mut(),
        }
    }
}

pub fn run(args: &RoamArgs) -> anyhow::Result<CommandReport> {
    let experiment = &args.experiment;
    for output in args.output.iter().chain(&args.record) {
        experiment.volumes.iter().chain([&experiment.path]).try_for_each(|input| refuse_overwrite(input, output))?;
    }
    let picture = args.output.as_deref().map(PictureFile::create).transpose()?;
    let lab = experiment.lab(&args.remote, experiment.disk())?.with_tolerance(args.tolerance);
    let (mut replay, pager) = lab.start(args.policy.create()).map_err(|error| experiment.failure(error))?;
    let max_upload_bytes = pager.budgets().upload_bytes;
    let mut controller =
        args.frame_time.map(|target| UploadController::new(target, (max_upload_bytes / 64)..=max_upload_bytes));
    let style = args.slices.map_or(LensStyle::RayCast, LensStyle::Stack);
    let mut host = match args.no_draw {
        true => ReplayHost::Paging(pager.into()),
        false => ReplayHost::Drawing(ReplayRenderer::new(pager, args.size, style, args.outlines.clone())?.into()),
    };

    let mut progress = ProgressMeter::new("roaming");
    let mut frame_times = Vec::new();
    while replay.feed(host.pager()).map_err(|error| experiment.failure(error))? {
        let start = Instant::now();
        match &mut host {
            ReplayHost::Paging(pager) => _ = pager.update(),
            ReplayHost::Drawing(drawer) => drawer.frame()?,
        }
        let frame_time = start.elapsed();
        let pager = host.pager();
        let uploaded = replay.measure(pager).stats.upload_bytes;
        if let Some(controller) = &mut controller {
            pager.set_upload_bytes(controller.observe(frame_time, uploaded));
        }
        frame_times.push(frame_time);
        progress.set(frame_times.len() as f64 / lab.trace().frames.len() as f64);
    }
    drop(progress);

    let drawer = if let ReplayHost::Drawing(drawer) = &host { Some(drawer) } else { None };
    if let Some((picture, drawer)) = picture.zip(drawer) {
        picture.write(drawer.picture()?, &ToneMapping::default())?;
    }
    if let Some(path) = &args.record {
        write_trace(lab.trace(), path).map_err(|error| unwritable(path, &error))?;
    }
    frame_times.sort_unstable();
    let frame_time = frame_times.get(frame_times.len() / 2).copied().unwrap_or_default();
    let outcome = replay.finish().map_err(|error| experiment.failure(error))?;
    Ok(report(args, &outcome, frame_time, drawer.map(|drawer| drawer.adapter.as_str())))
}

fn write_trace(trace: &Trace, path: &Path) -> std::io::Result<()> {
    let output = OutputFile::create(path)?;
    let mut file = BufWriter::new(output.file());
    write!(file, "{trace}").and_then(|()| file.flush())?;
    drop(file);
    output.commit()
}

fn report(args: &RoamArgs, outcome: &Outcome, frame_time: Duration, adapter: Option<&str>) -> CommandReport {
    outcome.events.iter().take(5).for_each(|event| notice(format_args!("warning: {event}")));
    let stats = outcome.last_stats();
    let milliseconds = |time: Duration| time.as_secs_f64() * 1e3;
    let [median, slow, longest] = [0.5, 0.99, 1.0].map(|share| milliseconds(outcome.update_time(share)));
    let json = json!({
        "policy": args.policy.name(),
        "frames": outcome.frames.len(),
        "shortfall": outcome.shortfall(),
        "holes": outcome.holes(),
        "max_upload_bytes": outcome.max_upload_bytes(),
        "bytes_read": outcome.bytes_read,
        "bricks_loaded": stats.total_loads,
        "bricks_uploaded": stats.total_uploads,
        "failed_reads": stats.total_failures,
        "update_ms": { "median": median, "p99": slow, "max": longest },
        "frame_ms": milliseconds(frame_time),
        "adapter": adapter,
    });
    let most = HumanBytes(outcome.max_upload_bytes());
    let read = HumanBytes(outcome.bytes_read);
    let lines = [
        format!(
            "shortfall  {:.4} levels over {} frames of {}",
            outcome.shortfall(),
            outcome.frames.len(),
            args.policy.name()
        ),
        format!("holes      {}", outcome.holes()),
        format!("uploads    {} bricks, at most {most} in a frame", stats.total_uploads),
        format!("read       {} bricks, {read}", stats.total_loads),
        format!("update     {median:.2} ms median, {longest:.2} ms at most"),
        format!("frame      {:.2} ms median, {}", milliseconds(frame_time), adapter.unwrap_or("not drawn")),
    ];
    CommandReport::answer(json, lines.join("\n"))
}

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use indicatif::HumanBytes;
use serde_json::json;
use volpage::glam::{UVec2, Vec3};
use volpage::lab::{Outcome, Trace};
use volpage::policy::BuiltIn;
use volpage::{LensStyle, OutputFile, Pager, Role, Tolerance, UploadController};

use crate::experiment::ExperimentArgs;
use crate::failure::{keep_apart, unwritable};
use crate::parse;
use crate::picture::PictureFile;
use crate::progress::Progress;
use crate::remote::RemoteArgs;
use crate::report::{Report, notice};
use crate::stage::Stage;

/// Move slices, lenses or a camera through a volume, and measure how well a policy keeps up
#[derive(clap::Args)]
pub struct Args {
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

enum Host {
    Paging(Box<Pager>),
    Drawing(Box<Stage>),
}

impl Host {
    fn pager(&mut self) -> &mut Pager {
        match self {
            Self::Paging(pager) => pager,
            Self::Drawing(stage) => stage.renderer.pager_mut(),
        }
    }
}

pub fn run(args: &Args) -> anyhow::Result<Report> {
    let experiment = &args.experiment;
    for output in args.output.iter().chain(&args.record) {
        experiment.volumes.iter().chain([&experiment.path]).try_for_each(|input| keep_apart(input, output))?;
    }
    let picture = args.output.as_deref().map(PictureFile::create).transpose()?;
    let lab = experiment.lab(&args.remote, experiment.disk())?.with_tolerance(args.tolerance);
    let (mut replay, pager) = lab.start(args.policy.create()).map_err(|error| experiment.failure(error))?;
    let most_upload = pager.budgets().upload_bytes;
    let mut controller = args.frame_time.map(|target| UploadController::new(target, (most_upload / 64)..=most_upload));
    let style = args.slices.map_or(LensStyle::RayCast, LensStyle::Stack);
    let mut host = match args.no_draw {
        true => Host::Paging(pager.into()),
        false => Host::Drawing(Stage::new(pager, args.size, style, args.outlines.clone())?.into()),
    };

    let mut progress = Progress::new("roaming");
    let mut frame_times = Vec::new();
    while replay.feed(host.pager()).map_err(|error| experiment.failure(error))? {
        let start = Instant::now();
        match &mut host {
            Host::Paging(pager) => _ = pager.update(),
            Host::Drawing(stage) => stage.frame()?,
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

    let stage = if let Host::Drawing(stage) = &host { Some(stage) } else { None };
    if let Some((picture, stage)) = picture.zip(stage) {
        picture.write(&stage.picture()?, Vec3::ZERO)?;
    }
    if let Some(path) = &args.record {
        write_trace(lab.trace(), path).map_err(|error| unwritable(path, &error))?;
    }
    frame_times.sort_unstable();
    let frame_time = frame_times.get(frame_times.len() / 2).copied().unwrap_or_default();
    let outcome = replay.finish().map_err(|error| experiment.failure(error))?;
    Ok(report(args, &outcome, frame_time, stage.map(|stage| stage.adapter.as_str())))
}

fn write_trace(trace: &Trace, path: &Path) -> std::io::Result<()> {
    let output = OutputFile::create(path)?;
    let mut file = BufWriter::new(output.file());
    write!(file, "{trace}").and_then(|()| file.flush())?;
    drop(file);
    output.commit()
}

fn report(args: &Args, outcome: &Outcome, frame_time: Duration, adapter: Option<&str>) -> Report {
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
    Report::answer(json, lines.join("\n"))
}

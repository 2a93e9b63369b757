use std::path::PathBuf;
use std::time::Instant;

use indicatif::HumanBytes;
use serde_json::json;
use volpage::{BrickSize, BrickSource, BuildOptions, Codec, Compression, SourceVoxels, VoxelReader, VpgFile};
use volpage_headless::args::foreign::ForeignArgs;
use volpage_headless::args::remote::{self, RemoteArgs};
use volpage_headless::build::{print_warnings, write_vpg};
use volpage_headless::failure::{refuse_overwrite, unwritable};
use volpage_headless::input;
use volpage_headless::parse;
use volpage_headless::report::CommandReport;

use crate::coding::{CodingArgs, report_losses};

/// Up to this much, `--memory` goes to the builder alone.
const BUILDER_BYTES: u64 = 16 << 20;
/// Up to this much, none is set aside for a wavelet input's cache, so that any codec and brick size still builds.
const UNCACHED_BYTES: u64 = 48 << 20;
/// The builder's allowance for any reader's buffers. A cache this small is slow with large bricks, whose ancestors
/// are decoded again.
const MIN_CACHE_BYTES: u64 = 2 << 20;

/// Turn DICOM, NIfTI, NRRD, MetaImage, MRC, SEG-Y, TIFF, PNG, Zarr, .npy, OpenVDB, NanoVDB or raw input into a .vpg
/// file. It also takes a .vpg file, to give it another codec
#[derive(clap::Args)]
pub struct BuildArgs {
    /// The file to read, or the frames of a sequence: a folder of numbered files, or a list
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Take only this channel or OpenVDB grid, by name or index (repeats)
    #[arg(long = "channel", value_name = "NAME")]
    channels: Vec<String>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    foreign: ForeignArgs,
    #[command(flatten)]
    remote: RemoteArgs,
}

/// The flags of every command that writes a .vpg file.
#[derive(clap::Args)]
pub struct OutputArgs {
    /// The .vpg file to write. An existing one is replaced once the new one is whole
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    #[command(flatten)]
    coding: CodingArgs,
    /// How each brick is compressed. The wavelet has its own coder instead
    #[arg(long, value_parser = parse::one_of(Compression::ALL, Compression::name), ignore_case = true)]
    #[arg(default_value = Compression::default().name())]
    compress: Compression,
    /// The voxels along a brick: 16, 32 or 64
    #[arg(long, value_name = "EDGE", value_parser = parse::brick_size, default_value = "32")]
    brick: BrickSize,
    /// The most memory to use, whatever the input's size
    #[arg(long, value_name = "SIZE", value_parser = parse::bytes, default_value = "256M")]
    memory: u64,
    /// The frame rate, in place of the input's own
    #[arg(long, value_parser = parse::positive)]
    fps: Option<f64>,
    /// The values are labels, which no level averages. `--labels=false` overrides a file that says so
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    labels: Option<bool>,
}

impl OutputArgs {
    pub fn build(&self, input: &dyn VoxelReader, start: Instant) -> anyhow::Result<CommandReport> {
        self.build_within(self.memory, input, start)
    }

    fn build_within(&self, memory: u64, input: &dyn VoxelReader, start: Instant) -> anyhow::Result<CommandReport> {
        let options = BuildOptions::default().with_brick_size(self.brick).with_compression(self.compress);
        let mut options = options.with_memory_bytes(memory);
        options.frames_per_second = self.fps;
        options.is_labels = self.labels;
        self.coding.apply(input.info(), &mut options)?;
        let built = write_vpg(input, &self.output, &options)?;
        let path = self.output.display().to_string();
        let seconds = start.elapsed().as_secs_f64();
        let size = HumanBytes(built.file_bytes);
        let input_size = HumanBytes(built.input_bytes);
        let mut text = format!("wrote {path}: {size} from {input_size} of voxels, in {seconds:.1} s");
        let mut json = json!({
            "output": path,
            "dims": input.info().dims.to_array(),
            "frames": input.info().frames,
            "codec": self.coding.codec.name(),
            "bytes": built.file_bytes,
            "input_bytes": built.input_bytes,
            "bricks": built.bricks,
            "stored_bricks": built.stored_bricks,
            "seconds": seconds,
        });
        report_losses(input.info(), &built.losses, &mut text, &mut json);
        Ok(CommandReport::message(json, text))
    }
}

pub fn run(args: &BuildArgs) -> anyhow::Result<CommandReport> {
    let start = Instant::now();
    let output = &args.output.output;
    args.inputs.iter().try_for_each(|input| refuse_overwrite(input, output))?;
    input::check_addresses(&args.inputs, &args.foreign)?;
    // Finds a bad target before the input is unpacked. Scratch files go beside it, where there is room for a volume.
    let probe = volpage::OutputFile::create(output);
    let folder = probe.map_err(|cause| unwritable(output, &cause))?.folder().to_owned();
    if let [path] = &args.inputs[..]
        && input::is_vpg(path, &args.foreign)
    {
        let memory = args.output.memory;
        let (file, memory) = match remote::address(path) {
            Some(url) => {
                // Requests that are under way take up to half as much again as the payloads that are kept.
                let share = memory.saturating_sub(BUILDER_BYTES) / 3;
                let options = args.remote.options()?.with_read_ahead_bytes(share / 3 * 2);
                (remote::connect(url, &options)?.open()?, memory - share)
            }
            None => (VpgFile::open(path)?, memory),
        };
        let share = if file.codec() == Codec::Wavelet { memory.saturating_sub(UNCACHED_BYTES) / 2 } else { 0 };
        let file = file.with_cache_bytes(share.max(MIN_CACHE_BYTES));
        let memory = memory - share;
        let channels = args.channels.iter().map(|wanted| input::channel(file.info(), file.name(), wanted));
        let channels = channels.collect::<Result<Vec<_>, _>>()?;
        return args.output.build_within(memory, &SourceVoxels::new(file, &channels)?, start);
    }
    let import = args.foreign.import(&args.inputs, &args.channels, &folder)?;
    // Only now are the frames in a folder known.
    import.files().iter().try_for_each(|frame| refuse_overwrite(frame, output))?;
    let report = args.output.build(&import, start)?;
    print_warnings(&import);
    Ok(report)
}

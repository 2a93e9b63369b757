mod offscreen;
mod session;
mod surface;
mod video;
mod window;

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;

use volpage::glam::{UVec2, UVec3};
use volpage::lab::MeteredStorage;
use volpage::plan::TexelFormat;
use volpage::{Budgets, Clip};
use volpage_headless::args::sampling::SamplingArgs;
use volpage_headless::failure::refuse_overwrite;
use volpage_headless::parse;
use volpage_headless::report::CommandReport;
use volpage_headless::scene::{LoadedScene, SceneArgs};

use self::session::PlayInput;
use self::video::VideoOutput;
use crate::display;

/// By default the budgets hold this many groups of frames as if they were dense, within these bounds.
const BUDGET_GROUPS: u64 = 3;
const BUDGET_BYTES: [u64; 2] = [4 << 20, 512 << 20];
/// The default budgets hold at least this many bricks for each player.
const BUDGET_BRICKS: u64 = 32;

/// Play a sequence or a scene in a window, or write it as pictures
///
/// In the window: space pauses, left and right step, up and down change the speed, R reverses, B blends, L loops, Home
/// starts again and Escape ends. Drag to turn, and scroll to zoom.
#[derive(clap::Args)]
pub struct PlayArgs {
    /// A .vpg file, its http(s) address, a scene file (.json), or anything that `build` takes, such as a folder of OpenVDB files
    volume: PathBuf,
    /// OUT.apng; OUT.png, .npy or .exr for OUT_0000.png and on; or a folder for such PNGs. Each picture waits for its frame
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// The picture's width and height
    #[arg(long, value_name = "WxH", value_parser = parse::picture_size, default_value = "800x600")]
    size: UVec2,
    /// How many times faster than the clip's own rate. Below 0 it plays in reverse
    #[arg(long, value_parser = parse::speed, allow_hyphen_values = true, default_value_t = 1.0)]
    speed: f64,
    /// The frame to start at [default: the first, or in reverse the last]
    #[arg(long, value_name = "N")]
    frame: Option<u32>,
    /// End after this many pictures, looping if need be [default: at the clip's end; a window loops until it is closed]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    frames: Option<u32>,
    /// The pictures in a second of the output [default: the clip's own rate]
    #[arg(long, value_parser = parse::positive)]
    fps: Option<f64>,
    /// Mix neighbouring frames, for smooth slow motion
    #[arg(long)]
    blend: bool,
    /// Keep time without a window too: drop detail, and then frames, and do not wait
    #[arg(long)]
    realtime: bool,
    /// Load and upload, with no window and no drawing
    #[arg(long, conflicts_with = "output")]
    no_draw: bool,
    #[command(flatten)]
    sampling: SamplingArgs,
    /// The budget for decoded bricks [default: enough for a few frames, up to 512M]
    #[arg(long, value_name = "SIZE", value_parser = parse::bytes)]
    ram: Option<u64>,
    /// The budget for GPU memory. A clip that fits is uploaded once [default: as --ram]
    #[arg(long, value_name = "SIZE", value_parser = parse::bytes)]
    vram: Option<u64>,
    /// The most to upload for one picture
    #[arg(long, value_name = "SIZE", value_parser = parse::bytes, default_value = "16M")]
    upload: u64,
    /// Read the file no faster than this, such as 40M
    #[arg(long, value_name = "SIZE", value_parser = parse::rate)]
    source_rate: Option<u64>,
    #[command(flatten)]
    scene: SceneArgs,
}

impl PlayArgs {
    /// The default budgets follow the size of a frame and not the length of a clip, and so does the program's memory.
    fn budgets(&self, scene: &LoadedScene, has_blocks: bool) -> anyhow::Result<Budgets> {
        let mut enough = 0u64;
        let mut least = 0;
        let mut counted = HashSet::new();
        for volume in &scene.volumes {
            let clip = Clip::new(scene.files[volume.file].clone())?;
            let format = match clip.texel_format() {
                TexelFormat::Packed(packing) if !has_blocks => TexelFormat::unpacked(packing),
                format => format,
            };
            // An eighth more, for cells and the page table.
            let brick_bytes = format.bytes(UVec3::splat(clip.info().brick_size.bordered_edge())) as u64 * 9 / 8;
            // Instances that show one channel at one time share its bricks.
            let time =
                (clip.info().frames > 1).then(|| [volume.timing.start_frame, volume.timing.speed].map(f64::to_bits));
            let channels = volume.look.visible_values().into_iter();
            let new_channels = channels.filter(|(channel, _)| counted.insert((volume.file, *channel, time))).count();
            let group_bytes = clip.octree().brick_count().saturating_mul(new_channels as u64 * brick_bytes);
            enough = enough.saturating_add(group_bytes.saturating_mul(BUDGET_GROUPS));
            least += BUDGET_BRICKS * brick_bytes;
        }
        let enough = enough.max(least).clamp(BUDGET_BYTES[0], BUDGET_BYTES[1]);
        let budgets =
            Budgets::default().with_ram_bytes(self.ram.unwrap_or(enough)).with_gpu_bytes(self.vram.unwrap_or(enough));
        Ok(budgets.with_upload_bytes(self.upload))
    }

    /// The frame of the scene's clock to start at.
    fn first_frame(&self, scene: &LoadedScene) -> u32 {
        self.frame.unwrap_or(if self.speed < 0.0 { scene.frames() - 1 } else { 0 })
    }
}

pub fn run(args: &PlayArgs) -> anyhow::Result<CommandReport> {
    // A bad output or a missing display is found before the input is built.
    args.output.iter().try_for_each(|output| refuse_overwrite(&args.volume, output))?;
    let video = args.output.as_deref().map(VideoOutput::plan).transpose()?;
    let needs_window = video.is_none() && !args.no_draw;
    let events = needs_window.then(|| display::connect("write pictures with -o OUT.apng")).transpose()?;

    let mut storages = Vec::new();
    let mut scene = args.scene.open_through(&args.volume, args.frame.unwrap_or(0), |storage| {
        let metered = Arc::new(MeteredStorage::new(storage, args.source_rate));
        storages.push(metered.clone());
        metered
    })?;
    // A plain sequence that is played once does not blend its last frame into its first.
    let plays_once = scene.scene_file.is_none() && !needs_window && args.frames.is_none();
    for volume in &mut scene.volumes {
        volume.timing.blends |= args.blend;
        volume.timing.loops &= !plays_once;
    }
    let (view, orbit) = args.sampling.view(&scene, &args.scene.camera, args.size)?;
    let input = PlayInput { scene, storages, view };
    match events {
        Some(events) => window::play(args, input, orbit, events),
        None => offscreen::play(args, input, video),
    }
}

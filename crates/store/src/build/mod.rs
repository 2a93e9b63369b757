//! The streaming, out-of-core builder.
//!
//! It makes one level at a time, from the finest. A level is cut into *tiles*, runs of bricks along x, which are read,
//! compressed and halved in parallel. The halved bricks gather in a scratch file that the next level reads. Pages of
//! the index are written as they fill, so nothing in memory grows with the volume. Boxes of bricks that are known to
//! have one value are passed over: at level 0 the input knows them, and above it the index of the scratch file.
//!
//! A packed codec does the same for a group of frames at a time, after a first pass has found each channel's range.
//! The wavelet makes that pass for floats only, and halves by lifting.

mod bound;
mod deviation;
mod downsample;
mod level;
mod lifter;
mod loss;
mod options;
mod packer;
mod quantisation;
mod range;
mod scratch;
mod spill;
mod tile;
mod uniform;
mod writer;

use std::io;
use std::path::{Path, PathBuf};

use volpage_octree::{Octree, Region};
use volpage_scene::Proceed;

pub(crate) use self::downsample::Downsampler;
use self::level::LevelBuilder;
use self::lifter::WaveletTileEncoder;
pub use self::loss::Loss;
pub use self::options::BuildOptions;
use self::options::WorkSizes;
use self::packer::PackedTileEncoder;
pub use self::quantisation::{Curve, Quantisation};
use self::range::{NO_RANGE, range_of, range_union};
use self::scratch::ScratchLevel;
use self::spill::SpillStorage;
use self::tile::{LevelInput, TileContext};
use self::writer::{FileAppender, TableWriter};
use crate::format::FileMetadata;
use crate::storage::{MemoryStorage, WritableStorage};
use crate::wavelet::QuantStep;
use crate::{Codec, Histogram, InfoError, Layer, OutputFile, Packing, SourceError, VolumeInfo, VoxelType};

/// Gives the builder any box of a volume's finest level. It is called from several threads at once.
pub trait VoxelReader: Send + Sync {
    /// The volume's description, which must not change.
    fn info(&self) -> &VolumeInfo;

    /// Fills `voxels` with `region`, x fastest, in the volume's voxel type. The builder asks for boxes that are long
    /// in x and a brick and its border wide in y and z, so it reads voxels near the faces of bricks more than once.
    fn read(&self, layer: Layer, region: Region, voxels: &mut [u8]) -> Result<(), SourceError>;

    /// The stored value of every voxel of `region`, if they are known, unread, to be the same bit for bit.
    ///
    /// `None` is always a right answer. A reader of sparse data gives better ones, and its empty space then costs a
    /// build next to no time or disk. The builder asks about large boxes first, and about parts of those that got
    /// `None`, down to one brick and its border.
    fn uniform_value(&self, layer: Layer, region: Region) -> Result<Option<f32>, SourceError> {
        let _ = (layer, region);
        Ok(None)
    }
}

/// A build failed, and the target is as it was.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BuildError {
    /// The input describes no possible volume.
    #[error(transparent)]
    Info(#[from] InfoError),
    /// The input could not be read.
    #[error(transparent)]
    Input(#[from] SourceError),
    /// The output, or a scratch file beside it, could not be written.
    #[error("{}: cannot write it: {cause}", path.display())]
    #[non_exhaustive]
    Output {
        /// The path of the file that was to be written.
        path: PathBuf,
        /// The system's error.
        cause: io::Error,
    },
    /// The memory budget is too small.
    #[error("{given_bytes} bytes of memory are too few to build in: the least is {}M", least_bytes >> 20)]
    #[non_exhaustive]
    Memory {
        /// The budget that was given.
        given_bytes: u64,
        /// The smallest budget that works.
        least_bytes: u64,
    },
    /// A [`Quantisation`] is out of range, or has nothing to apply to.
    #[error("channel {channel}: {cause}")]
    #[non_exhaustive]
    Quantisation {
        /// The channel's index.
        channel: u32,
        /// What is wrong.
        cause: &'static str,
    },
    /// [`BuildOptions::max_error`] is missing, out of range, or has nothing to apply to.
    #[error("{cause}")]
    #[non_exhaustive]
    MaxError {
        /// What is wrong, and the cure.
        cause: String,
    },
    /// The wavelet was named for voxels that are NaN or infinite.
    #[error("frame {frame} of the channel {channel:?} holds NaN or infinity, which the wavelet cannot keep: use exact")]
    #[non_exhaustive]
    NotFinite {
        /// The channel's name.
        channel: String,
        /// The first frame that holds such a voxel.
        frame: u32,
    },
    /// A codec that mixes values, at level 0 or above it, was named for [labels](crate::Channel::is_labels).
    #[error("the channel {channel:?} holds labels, which the codec {codec} would turn into others: use exact")]
    #[non_exhaustive]
    LossyLabels {
        /// The channel's name.
        channel: String,
        /// The codec that was named.
        codec: Codec,
    },
    /// The volume is too large to store.
    #[error("the voxels take more than {} TiB, which is the most that a build takes", MAX_INPUT_BYTES >> 40)]
    TooLarge,
    /// The progress callback [said to stop](Proceed).
    #[error("the build was cancelled")]
    Cancelled,
}

/// The largest input: 256 TiB, which would take days. Space that the input knows to be uniform does not count.
const MAX_INPUT_BYTES: u64 = 1 << 48;

/// The share of a packed build's progress that finding the ranges counts for.
const FIRST_PASS_SHARE: f64 = 0.125;

/// What a build made.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct BuildReport {
    /// The size of the file.
    pub file_bytes: u64,
    /// The size of the input's voxels.
    pub input_bytes: u64,
    /// The bricks of all levels and layers. The frames of a packed group share theirs.
    pub bricks: u64,
    /// The bricks that have a payload. The others are constant.
    pub stored_bricks: u64,
    /// The loss of each channel, if the codec is packed or there is a [`BuildOptions::max_error`].
    pub losses: Vec<Loss>,
}

/// Writes `input` as a `.vpg` file with all its levels, on every core, inside the options' memory.
///
/// The file is written beside `target` and renamed when whole, so a failed or killed build leaves an existing target
/// as it was. Coarser levels that do not fit in memory go through nameless scratch files in the same folder, which
/// take up to a seventh of one layer's voxels (three quarters for a volume one voxel thin in y and z), and nothing
/// for constant bricks. For the wavelet, count four bytes a voxel. The same input and options give the same bytes on any number of cores.
#[doc(alias("convert", "mipmap", "out-of-core"))]
pub fn build(
    input: &dyn VoxelReader,
    target: impl AsRef<Path>,
    options: &BuildOptions,
) -> Result<BuildReport, BuildError> {
    build_with_progress(input, target, options, |_| {})
}

/// As [`build`], and tells `progress` the share that is done, from 0 to 1.
pub fn build_with_progress<P: Proceed>(
    input: &dyn VoxelReader,
    target: impl AsRef<Path>,
    options: &BuildOptions,
    mut progress: impl FnMut(f64) -> P,
) -> Result<BuildReport, BuildError> {
    let job = BuildJob::new(input, options)?;
    let write = |output: OutputFile| {
        let report = job.run(output.file(), Some(output.folder()), &mut |share| {
            progress(share).proceeds().then_some(()).ok_or(BuildFailure::Refused(BuildError::Cancelled))
        })?;
        output.commit()?;
        Ok(report)
    };
    let target = target.as_ref();
    OutputFile::create(target).map_err(BuildFailure::Output).and_then(write).map_err(|failure| failure.at(target))
}

pub(crate) fn build_in_memory(input: &dyn VoxelReader, options: &BuildOptions) -> Result<Vec<u8>, BuildError> {
    let buffer = MemoryStorage::default();
    BuildJob::new(input, options)?
        .run(&buffer, None, &mut |_| Ok(()))
        .map_err(|failure| failure.at(Path::new("memory")))?;
    let mut bytes = buffer.0.into_inner();
    bytes.shrink_to_fit();
    Ok(bytes)
}

/// A [`BuildError`] on its way up to the code that knows the target.
enum BuildFailure {
    Input(SourceError),
    Output(io::Error),
    Refused(BuildError),
}

impl From<io::Error> for BuildFailure {
    fn from(error: io::Error) -> Self {
        Self::Output(error)
    }
}

impl BuildFailure {
    fn at(self, target: &Path) -> BuildError {
        match self {
            Self::Input(error) => BuildError::Input(error),
            Self::Refused(error) => error,
            Self::Output(cause) => BuildError::Output { path: target.to_owned(), cause },
        }
    }
}

/// A build whose input and options have been checked.
struct BuildJob<'a> {
    input: &'a dyn VoxelReader,
    options: &'a BuildOptions,
    info: VolumeInfo,
    octree: Octree,
    sizes: WorkSizes,
}

impl<'a> BuildJob<'a> {
    fn new(input: &'a dyn VoxelReader, options: &'a BuildOptions) -> Result<Self, BuildError> {
        let mut info = input.info().clone();
        info.brick_size = options.brick_size.unwrap_or(info.brick_size);
        info.frames_per_second = options.frames_per_second.or(info.frames_per_second);
        for channel in &mut info.channels {
            channel.is_labels = options.is_labels.unwrap_or(channel.is_labels);
            if channel.is_labels && options.codec != Codec::Exact {
                return Err(BuildError::LossyLabels { channel: channel.name.clone(), codec: options.codec });
            }
        }
        let octree = info.validate()?;
        bound::check(options, info.voxel_type)?;
        for (&channel, quantisation) in &options.quantisations {
            let unpacked = options.codec.packing().is_none().then_some("only a packed codec takes a window or a curve");
            let missing = (channel as usize >= info.channels.len()).then_some("the input has no such channel");
            if let Some(cause) = unpacked.or(missing).or(quantisation.fault()) {
                return Err(BuildError::Quantisation { channel, cause });
            }
        }
        if info.total_bytes() > MAX_INPUT_BYTES {
            // The histograms count every voxel, in 64 bits.
            let countable = info.total_bytes() < u64::MAX;
            for layer in info.layers() {
                if !(countable && uniform::is_sparse(input, layer, MAX_INPUT_BYTES / info.layer_count())?) {
                    return Err(BuildError::TooLarge);
                }
            }
        }
        let sizes = WorkSizes::new(options, &info, rayon::current_num_threads())?;
        Ok(Self { input, options, info, octree, sizes })
    }

    /// The description of a packed file, whose voxels are codes.
    fn coded_info(
        &self,
        packing: Packing,
        progress: &mut dyn FnMut(f64) -> Result<(), BuildFailure>,
    ) -> Result<VolumeInfo, BuildFailure> {
        let mut info = self.info.clone();
        let default = Quantisation::default();
        let quantisation = |channel: u32| self.options.quantisations.get(&channel).unwrap_or(&default);
        let mut ranges = vec![NO_RANGE; info.channels.len()];
        for layer in info.layers().filter(|layer| quantisation(layer.channel).needs_range()) {
            let range = range_of(self.input, layer, Region::whole(info.dims)).map_err(BuildFailure::Input)?;
            ranges[layer.channel as usize] = range_union(ranges[layer.channel as usize], range);
            progress(info.layer_index(layer) as f64 / info.layer_count() as f64)?;
        }
        for ((index, channel), range) in (0..).zip(&mut info.channels).zip(ranges) {
            *channel = quantisation(index).channel(
                &channel.name,
                (range != NO_RANGE).then(|| channel.physical_range(range)),
                packing,
            );
        }
        Ok(VolumeInfo { voxel_type: VoxelType::U8, ..info })
    }

    /// Writes the file. With no `scratch_folder`, coarser levels stay in memory whatever their size.
    fn run(
        &self,
        storage: &dyn WritableStorage,
        scratch_folder: Option<&Path>,
        progress: &mut dyn FnMut(f64) -> Result<(), BuildFailure>,
    ) -> Result<BuildReport, BuildFailure> {
        let Self { octree, sizes, .. } = self;
        let &BuildOptions { codec, compression, .. } = self.options;
        let bound = bound::find(self.input, self.options.max_error, &mut |share| progress(FIRST_PASS_SHARE * share))?;
        let (mut info, first_pass) = match codec {
            Codec::Wavelet if self.info.voxel_type.is_float() => (self.info.clone(), FIRST_PASS_SHARE),
            Codec::Exact | Codec::Wavelet => (self.info.clone(), 0.0),
            Codec::Packed(packing) => {
                (self.coded_info(packing, &mut |share| progress(FIRST_PASS_SHARE * share))?, FIRST_PASS_SHARE)
            }
        };
        let voxel_type = info.voxel_type;
        let bricks = octree.brick_count() * info.group_count(codec);
        let mut report = BuildReport { input_bytes: self.info.total_bytes(), bricks, ..BuildReport::default() };
        let mut channel_stats = vec![(Histogram::default(), Loss::default()); info.channels.len()];
        let mut writer = FileAppender::new(storage);
        let mut table = TableWriter::new(info.group_count(codec) * u64::from(octree.levels()));
        let mut done = 0;

        for layer in info.layers().filter(|layer| layer.frame % codec.group_frames() == 0) {
            let coded = &info.channels[layer.channel as usize];
            let (histogram, loss) = &mut channel_stats[layer.channel as usize];
            let packer = codec.packing().map(|packing| PackedTileEncoder { packing, input: self.input, layer, coded });
            let step = bound.as_ref().map_or(QuantStep::LOSSLESS, |bound| bound.steps[layer.channel as usize]);
            let mut lifter =
                (codec == Codec::Wavelet).then_some(WaveletTileEncoder { layer, channel: coded, step, range: None });
            let mut finer: Option<ScratchLevel> = None;
            for level in 0..octree.levels() {
                // A small level stays in memory, with room to spare for its pages.
                let voxel_bytes = if lifter.is_some() { 4 } else { voxel_type.bytes() as u32 * codec.group_frames() };
                let halved_bytes =
                    Region::whole(octree.level_dims(level + 1)).count().saturating_mul(voxel_bytes.into());
                let halves =
                    SpillStorage::new(halved_bytes.saturating_add(64 << 10).min(sizes.scratch_bytes), scratch_folder);
                let input = finer.as_ref().map_or(LevelInput::Original(self.input, layer), LevelInput::Halved);
                let is_labels = coded.is_labels;
                let packer = packer.as_ref();
                let context = TileContext {
                    octree,
                    level,
                    voxel_type,
                    is_labels,
                    compression,
                    input,
                    packer,
                    lifter: lifter.as_ref(),
                };
                let root =
                    LevelBuilder::new(context, sizes, &mut writer, FileAppender::new(&halves), &mut |done_part| {
                        histogram.merge(&done_part.stats.histogram, voxel_type.is_float());
                        loss.merge(&done_part.stats.loss);
                        report.stored_bricks += done_part.stored_bricks;
                        done += done_part.bricks;
                        progress(first_pass + (1.0 - first_pass) * done as f64 / bricks as f64)
                    })
                    .build()?;
                table.push(&mut writer, root.whole)?;
                if let Some(lifter) = &mut lifter {
                    lifter.range.get_or_insert([root.whole.summary.min, root.whole.summary.max]);
                }
                finer = Some(ScratchLevel::new(halves, root.half, octree, level));
            }
        }

        for (channel, (histogram, loss)) in info.channels.iter_mut().zip(channel_stats) {
            channel.histogram = Some(histogram);
            report.losses.extend((codec.packing().is_some() || bound.is_some()).then_some(loss));
        }
        let root = table.finish(&mut writer)?;
        report.file_bytes = writer.finish(&FileMetadata { info, codec, bound, root })?;
        Ok(report)
    }
}

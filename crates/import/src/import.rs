use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use glam::DAffine3;
use volpage_store::octree::Region;
use volpage_store::scene::Proceed;
use volpage_store::{Layer, SourceError, SourceErrorKind, VolumeInfo, VoxelReader};

use crate::context::ImportContext;
use crate::text::display_path;
use crate::{ImportError, ImportOptions, channels, formats};

/// An open input, to be given to [`volpage_store::build`].
pub struct Import {
    name: String,
    files: Vec<PathBuf>,
    format: &'static str,
    info: VolumeInfo,
    reader: Box<dyn VoxelReader>,
    /// The reader's index of each channel that was kept.
    channels: Vec<usize>,
    warnings: Vec<String>,
    narrowed: Arc<AtomicBool>,
}

/// Opens a volume in any format that this build reads, which it knows by the content first and then by the name.
///
/// `inputs` is one file, a folder or a list of files: the slices of a volume, the frames of a sequence, or a Zarr store.
///
/// Uncompressed samples are read in place later on. Compressed data and text is unpacked into a nameless file in
/// [`ImportOptions::scratch_folder`]: here if it is one stream, and as it is read if it is in slices or chunks.
pub fn open(inputs: &[impl AsRef<Path>], options: &ImportOptions) -> Result<Import, ImportError> {
    open_with_progress(inputs, options, |_| {})
}

/// As [`open`], and tells `progress` the share that is done, from 0 to 1, where there are frames to open or data to
/// unpack.
pub fn open_with_progress<P: Proceed>(
    inputs: &[impl AsRef<Path>],
    options: &ImportOptions,
    mut progress: impl FnMut(f64) -> P,
) -> Result<Import, ImportError> {
    let inputs: Vec<&Path> = inputs.iter().map(AsRef::as_ref).collect();
    let mut progress = |share| progress(share).proceeds().then_some(()).ok_or(ImportError::Cancelled);
    let mut context = ImportContext::new(options, &mut progress, Arc::default());
    let formats::Opened { format, files, reader } = formats::open(&inputs, &mut context)?;
    let mut info = reader.info().clone();
    if let Some(spacing) = options.spacing {
        info.index_to_world *= DAffine3::from_scale(spacing / info.spacing());
        let wrong = |_| ImportError::options(inputs[0], "--spacing takes three finite numbers other than 0");
        info.validate().map_err(wrong)?;
    }
    let wanted = if context.has_selected_channels { &[][..] } else { &options.channels };
    let channels = channels::select(inputs[0], &info.channels, wanted)?;
    info.channels = channels.iter().map(|&index| info.channels[index].clone()).collect();
    let ImportContext { warnings, narrowed, .. } = context;
    Ok(Import { name: display_path(inputs[0]), files, format, info, reader, channels, warnings, narrowed })
}

impl Import {
    /// The name of the input's format, such as `NRRD` or `SEG-Y`.
    pub fn format(&self) -> &'static str {
        self.format
    }

    /// The input's file, or the files of its format that were listed or found in its folder. Data files that a header names are not listed.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// What the user should know about how the input was read. Ask after the build: whether narrowing to f32 changes
    /// a value shows only as the voxels are read.
    pub fn warnings(&self) -> Vec<String> {
        let narrowed = self.narrowed.load(Ordering::Relaxed).then(|| {
            format!("{}: a value changed on narrowing to f32, the widest type that a volume holds", self.name)
        });
        self.warnings.iter().cloned().chain(narrowed).collect()
    }

    /// The reader's name for `layer`, once the volume is known to have it and `region`.
    fn locate(&self, layer: Layer, region: Region) -> Result<Layer, SourceError> {
        let whole = Region::whole(self.info.dims);
        if self.info.channel(layer).is_none() {
            Err(self.out_of_range(format_args!("there is no {layer}")))
        } else if region.is_empty() || region.intersection(whole) != region {
            Err(self.out_of_range(format_args!("the region {region} is empty or not inside {whole}")))
        } else {
            Ok(Layer::new(layer.frame, self.channels[layer.channel as usize] as u32))
        }
    }

    fn out_of_range(&self, cause: impl fmt::Display) -> SourceError {
        SourceError::new(SourceErrorKind::OutOfRange, &self.name, cause)
    }
}

impl VoxelReader for Import {
    fn info(&self) -> &VolumeInfo {
        &self.info
    }

    fn read(&self, layer: Layer, region: Region, voxels: &mut [u8]) -> Result<(), SourceError> {
        let layer = self.locate(layer, region)?;
        let expected = self.info.region_bytes(region);
        let given = voxels.len();
        if expected != given as u64 {
            return Err(self.out_of_range(format_args!("the voxels take {expected} bytes, but {given} were given")));
        }
        self.reader.read(layer, region, voxels)
    }

    fn uniform_value(&self, layer: Layer, region: Region) -> Result<Option<f32>, SourceError> {
        self.reader.uniform_value(self.locate(layer, region)?, region)
    }
}

impl fmt::Debug for Import {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { name, format, info, .. } = self;
        f.debug_struct("Import").field("name", name).field("format", format).field("info", info).finish_non_exhaustive()
    }
}

use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use volpage_store::octree::Region;
use volpage_store::{Layer, SourceError, SourceErrorKind, VolumeInfo, VoxelReader};

use crate::context::Context;
use crate::input::Input;
use crate::text::shown;
use crate::{ImportError, ImportOptions, channels, formats};

/// An open input, to be given to [`volpage_store::build`].
pub struct Import {
    name: String,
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
/// Uncompressed samples are read in place later on. Compressed and text data is unpacked here, once, into a nameless
/// file that lasts as long as the [`Import`].
pub fn open(inputs: &[impl AsRef<Path>], options: &ImportOptions) -> Result<Import, ImportError> {
    open_with_progress(inputs, options, |_| {})
}

/// As [`open`], and tells `progress` the share that is unpacked, from 0 to 1. With nothing to unpack it is not called.
pub fn open_with_progress(
    inputs: &[impl AsRef<Path>],
    options: &ImportOptions,
    mut progress: impl FnMut(f64),
) -> Result<Import, ImportError> {
    let [path] = inputs else { return Err(ImportError::InputCount(inputs.len())) };
    let path = path.as_ref();
    let mut context = Context { options, progress: &mut progress, warnings: Vec::new(), narrowed: Arc::default() };
    let (format, reader) = formats::open(Input::open(path)?, &mut context)?;
    let mut info = reader.info().clone();
    let channels = channels::select(path, &info.channels, &options.channels)?;
    info.channels = channels.iter().map(|&index| info.channels[index].clone()).collect();
    let Context { warnings, narrowed, .. } = context;
    Ok(Import { name: shown(path), format, info, reader, channels, warnings, narrowed })
}

impl Import {
    /// The name of the input's format: `raw`, `NRRD` or `NIfTI`.
    pub fn format(&self) -> &'static str {
        self.format
    }

    /// What the user should know about how the input was read. Ask after the build: whether narrowing to f32 changes
    /// a value shows only as the voxels are read.
    pub fn warnings(&self) -> Vec<String> {
        let narrowed = self.narrowed.load(Ordering::Relaxed).then(|| {
            format!("{}: a value changed on narrowing to f32, the widest type that a volume holds", self.name)
        });
        self.warnings.iter().cloned().chain(narrowed).collect()
    }
}

impl VoxelReader for Import {
    fn info(&self) -> &VolumeInfo {
        &self.info
    }

    fn read(&self, layer: Layer, region: Region, voxels: &mut [u8]) -> Result<(), SourceError> {
        let (whole, expected) = (Region::whole(self.info.dims), self.info.region_bytes(region));
        let cause = if self.info.channel(layer).is_none() {
            format!("there is no {layer}")
        } else if region.is_empty() || region.intersection(whole) != region {
            format!("the region {region} is empty or not inside {whole}")
        } else if expected != voxels.len() as u64 {
            format!("the voxels take {expected} bytes, but {} were given", voxels.len())
        } else {
            let channel = self.channels[layer.channel as usize] as u32;
            return self.reader.read(Layer::new(layer.frame, channel), region, voxels);
        };
        Err(SourceError::new(SourceErrorKind::OutOfRange, &self.name, cause))
    }
}

impl fmt::Debug for Import {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { name, format, info, .. } = self;
        f.debug_struct("Import").field("name", name).field("format", format).field("info", info).finish_non_exhaustive()
    }
}

//! Still volumes of one shape, as the frames of a sequence.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use volpage_store::octree::Region;
use volpage_store::{Layer, SourceError, VolumeInfo, VoxelReader};

use crate::context::ImportContext;
use crate::formats::BoxedReader;
use crate::input::InputFile;
use crate::open_cache::OpenCache;
use crate::text::display_path;
use crate::{ImportError, ImportOptions};

/// Opens one file.
type OpenFrame = dyn Fn(InputFile, &mut ImportContext) -> Result<BoxedReader, ImportError> + Send + Sync;

struct FrameSequence {
    info: VolumeInfo,
    paths: Vec<PathBuf>,
    open: Box<OpenFrame>,
    options: ImportOptions,
    narrowed: Arc<AtomicBool>,
    frames: OpenCache<u32, BoxedReader>,
}

/// The reader of `paths`. Each is opened here, so that a bad one is found before the build, and again when it is read.
pub(crate) fn stack(
    paths: &[PathBuf],
    context: &mut ImportContext,
    open: impl Fn(InputFile, &mut ImportContext) -> Result<BoxedReader, ImportError> + Send + Sync + 'static,
) -> Result<BoxedReader, ImportError> {
    if let [path] = paths {
        return open(InputFile::open(path)?, context);
    }
    let options = context.options.clone();
    let narrowed = context.narrowed.clone();
    let mut quiet = |_: f64| Ok(());
    let mut of_first = ImportContext::new(&options, &mut quiet, narrowed.clone());
    let mut info = open(InputFile::open(&paths[0])?, &mut of_first)?.info().clone();
    let mut warnings = of_first.warnings;
    if info.frames > 1 {
        let cause = "it has several frames, so it cannot be one frame of a sequence: build it alone";
        return Err(ImportError::unsupported(&paths[0], cause));
    }
    info.frames = u32::try_from(paths.len()).unwrap_or(u32::MAX);

    let stack = FrameSequence {
        info,
        paths: paths.to_vec(),
        open: Box::new(open),
        options,
        narrowed,
        frames: OpenCache::new(),
    };
    for (done, path) in paths.iter().enumerate().skip(1) {
        let (_, own) = stack.open_frame(path)?;
        // Frames tend to share their flaws, so the first that has warnings speaks for all.
        if warnings.is_empty() {
            warnings = own;
        }
        (context.progress)((done + 1) as f64 / paths.len() as f64)?;
    }
    context.warnings.extend(warnings);
    Ok(Box::new(stack))
}

impl FrameSequence {
    fn open_frame(&self, path: &Path) -> Result<(BoxedReader, Vec<String>), ImportError> {
        let mut quiet = |_: f64| Ok(());
        let mut context = ImportContext::new(&self.options, &mut quiet, self.narrowed.clone());
        let reader = (self.open)(InputFile::open(path)?, &mut context)?;
        let own = reader.info();
        let all = &self.info;
        let differences = [
            (own.dims != all.dims || own.frames != 1, "size"),
            (own.voxel_type != all.voxel_type, "type"),
            (own.channels != all.channels, "channels or scaling"),
            (!own.index_to_world.abs_diff_eq(all.index_to_world, 1e-4 * all.spacing().min_element()), "transform"),
        ];
        if let Some((_, what)) = differences.into_iter().find(|&(differs, _)| differs) {
            let first = display_path(&self.paths[0]);
            let cause = format_args!("it differs from {first} in its {what}, but the frames of a sequence must agree");
            return Err(ImportError::unsupported(path, cause));
        }
        Ok((reader, context.warnings))
    }
}

impl VoxelReader for FrameSequence {
    fn info(&self) -> &VolumeInfo {
        &self.info
    }

    fn read(&self, layer: Layer, region: Region, voxels: &mut [u8]) -> Result<(), SourceError> {
        let open = || self.open_frame(&self.paths[layer.frame as usize]).map(|(reader, _)| reader);
        let frame = self.frames.get(layer.frame, open).map_err(ImportError::while_reading)?;
        frame.read(Layer::new(0, layer.channel), region, voxels)
    }
}

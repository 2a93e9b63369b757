use std::fmt;
use std::path::Path;
use std::sync::Arc;

use volpage_octree::Octree;
use volpage_store::{BrickSource, SourceError, VolumeInfo, VpgFile};

use crate::TexelFormat;
use crate::reader::BrickReader;

/// Names a clip in a pager. A pager never gives the same one twice.
///
/// The number means nothing by itself, and another pager may use it for something else.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ClipId(pub u64);

impl fmt::Display for ClipId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "clip {}", self.0)
    }
}

/// All the frames and channels of a source, ready for [`Pager::add_clip`](crate::Pager::add_clip). It costs the same
/// whatever their number, and clones share everything.
#[derive(Clone)]
#[doc(alias("sequence", "animated volume", "flipbook"))]
pub struct Clip {
    pub(crate) reader: Arc<BrickReader>,
}

impl Clip {
    /// The rate of a clip that has none of its own.
    pub const DEFAULT_FRAMES_PER_SECOND: f64 = 24.0;

    /// Opens a `.vpg` file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, SourceError> {
        Self::new(VpgFile::open(path)?)
    }

    /// Takes any source. It reads no brick.
    pub fn new(source: impl BrickSource + 'static) -> Result<Self, SourceError> {
        Ok(Self { reader: BrickReader::new(Arc::new(source))?.into() })
    }

    /// The source of the clip's bricks.
    pub fn source(&self) -> &dyn BrickSource {
        &*self.reader.source
    }

    /// The source's description.
    pub fn info(&self) -> &VolumeInfo {
        self.source().info()
    }

    /// The levels and bricks of each frame.
    pub fn octree(&self) -> &Octree {
        &self.reader.octree
    }

    /// As [`Volume::texel_format`](crate::Volume::texel_format).
    pub fn texel_format(&self) -> TexelFormat {
        self.reader.format.0
    }

    /// What to add to a texel to get the stored value.
    pub fn texel_bias(&self) -> f32 {
        self.reader.format.1
    }

    /// The source's frame rate, or the default if it has none.
    pub fn frames_per_second(&self) -> f64 {
        self.info().frames_per_second.unwrap_or(Self::DEFAULT_FRAMES_PER_SECOND)
    }

    pub(crate) fn group_frames(&self) -> u32 {
        self.source().codec().group_frames()
    }

    pub(crate) fn groups(&self) -> u32 {
        self.info().frames.div_ceil(self.group_frames())
    }
}

impl fmt::Debug for Clip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Clip").field("source", &self.source().name()).field("frames", &self.info().frames).finish()
    }
}

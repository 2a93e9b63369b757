use std::path::Path;
use std::sync::Arc;

use volpage_octree::Octree;
use volpage_paging_policy::VolumeId;
use volpage_paging_policy::trace::Call;
use volpage_store::{BrickSource, Channel, Layer, SourceError, VolumeInfo, VpgFile};

use crate::TexelFormat;
use crate::reader::{Loaded, Reader, Visibility};

/// One layer of a source with its root brick read, ready for [`Pager::add`](crate::Pager::add).
///
/// Making it is the only step that waits for the source, and any thread can do it. Clones share everything.
#[derive(Clone)]
pub struct Volume {
    pub(crate) reader: Arc<Reader>,
    layer: Layer,
    pub(crate) root: Loaded,
    /// The root is read whatever the look hides.
    pub(crate) all_visible: Arc<Visibility>,
    /// Of the source's log: the changes that have been taken in.
    pub(crate) revision: u64,
    /// Whether it left a pager before that had read its root again.
    pub(crate) is_outdated: bool,
    /// By the root's summary, or by that of an older brick that is still on the GPU.
    pub(crate) may_be_nan: bool,
}

impl Volume {
    /// Opens the first channel and frame of a `.vpg` file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, SourceError> {
        Self::new(VpgFile::open(path)?)
    }

    /// Takes the first channel and frame of any source.
    pub fn new(source: impl BrickSource + 'static) -> Result<Self, SourceError> {
        Self::from_layer(source, Layer::FIRST)
    }

    /// Takes one channel of one frame. Several volumes can share a source through an [`Arc`].
    pub fn from_layer(source: impl BrickSource + 'static, layer: Layer) -> Result<Self, SourceError> {
        let reader = Reader::new(Arc::new(source))?;
        let all_visible = Visibility::all(reader.source.info().channel_of(layer, reader.source.name())?);
        // Taken first, so that a change during the read is not missed.
        let revision = reader.revision();
        let root = reader.load(layer, reader.octree.root(), Some(&all_visible))?;
        let may_be_nan = root.summary.has_nan;
        Ok(Self { reader: reader.into(), layer, root, all_visible, revision, is_outdated: false, may_be_nan })
    }

    /// Where its bricks come from.
    pub fn source(&self) -> &dyn BrickSource {
        &*self.reader.source
    }

    /// The source's description.
    pub fn info(&self) -> &VolumeInfo {
        self.source().info()
    }

    /// Which of the source's layers it is.
    pub fn layer(&self) -> Layer {
        self.layer
    }

    /// That layer's channel.
    pub fn channel(&self) -> &Channel {
        &self.info().channels[self.layer().channel as usize]
    }

    /// Its levels and bricks.
    pub fn octree(&self) -> &Octree {
        &self.reader.octree
    }

    /// What its texels are. For a GPU with no
    /// [blocks](crate::GpuLimits::has_blocks), the pool has a packed format [unpacked](TexelFormat::unpacked).
    pub fn texel_format(&self) -> TexelFormat {
        self.reader.format.0
    }

    /// What to add to a texel to get the stored value.
    pub fn texel_bias(&self) -> f32 {
        self.reader.format.1
    }

    pub(crate) fn added_as(&self, volume: VolumeId) -> Call {
        Call::add(volume, *self.octree(), self.layer().frame, self.layer().channel, Some(self.info().index_to_world))
    }

    /// Whether a voxel may be NaN. For [a volume in a pager](crate::Pager::volume) it follows the source's changes.
    pub fn has_nan(&self) -> bool {
        self.info().voxel_type.is_float() && self.may_be_nan
    }
}

impl std::fmt::Debug for Volume {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Volume").field("source", &self.source().name()).field("layer", &self.layer()).finish()
    }
}

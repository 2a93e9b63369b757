use std::path::Path;
use std::sync::Arc;

use volpage_octree::Octree;
use volpage_paging_policy::VolumeId;
use volpage_paging_policy::trace::Call;
use volpage_store::{BrickSource, Channel, Layer, SourceError, VolumeInfo, VpgFile};

use crate::TexelFormat;
use crate::reader::{BrickReader, LoadedBrick, Visibility};

/// One layer of a source with its root brick read, ready for [`Pager::add`](crate::Pager::add).
///
/// Making a volume is the only step that waits for the source, and any thread can do it. Clones share everything.
#[derive(Clone)]
pub struct Volume {
    pub(crate) reader: Arc<BrickReader>,
    layer: Layer,
    pub(crate) root: LoadedBrick,
    /// A visibility that hides nothing, since the root is read whatever the look hides.
    pub(crate) all_visible: Arc<Visibility>,
    /// The revision up to which the source's change log has been read.
    pub(crate) revision: u64,
    /// Whether the volume was removed from a pager while its root was stale.
    pub(crate) is_outdated: bool,
    /// Whether a voxel may be NaN, by the root's summary or by that of an older brick that is still on the GPU.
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
        let reader = BrickReader::new(Arc::new(source))?;
        let all_visible = Visibility::all(reader.source.info().channel_of(layer, reader.source.name())?);
        // Taken first, so that a change during the read is not missed.
        let revision = reader.revision();
        let root = reader.load(layer, reader.octree.root(), Some(&all_visible))?;
        let may_be_nan = root.summary.has_nan;
        Ok(Self { reader: reader.into(), layer, root, all_visible, revision, is_outdated: false, may_be_nan })
    }

    /// The source of the volume's bricks.
    pub fn source(&self) -> &dyn BrickSource {
        &*self.reader.source
    }

    /// The source's description.
    pub fn info(&self) -> &VolumeInfo {
        self.source().info()
    }

    /// Which of the source's layers the volume is.
    pub fn layer(&self) -> Layer {
        self.layer
    }

    /// The channel of the volume's layer.
    pub fn channel(&self) -> &Channel {
        &self.info().channels[self.layer().channel as usize]
    }

    /// The volume's levels and bricks.
    pub fn octree(&self) -> &Octree {
        &self.reader.octree
    }

    /// The format of the volume's texels. For a GPU with no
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

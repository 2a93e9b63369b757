use std::path::Path;
use std::sync::Arc;

use volpage_octree::{BrickId, Octree, ValueSet};
use volpage_paging_policy::VolumeId;
use volpage_paging_policy::trace::Call;
use volpage_store::{BrickSource, Channel, Layer, SourceError, SourceErrorKind, Summary, VolumeInfo, VpgFile};

use crate::TexelFormat;
use crate::cells::CellRanges;
use crate::ram_tier::ENTRY_BYTES;
use crate::texels::BrickTexels;

/// One layer of a source with its root brick read, ready for [`Pager::add`](crate::Pager::add).
///
/// Making it is the only step that waits for the source, and any thread can do it. Clones share everything.
#[derive(Clone)]
pub struct Volume {
    pub(crate) reader: Arc<LayerReader>,
    pub(crate) root: Loaded,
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
        let (info, name) = (source.info(), source.name());
        let octree = info.validate().map_err(|error| SourceError::new(SourceErrorKind::Damaged, name, error))?;
        let (frames, channels) = (info.frames, info.channels.len());
        let channel = info.channel(layer).ok_or_else(|| {
            let cause = format!("there is no {layer}: it has {frames} frames and {channels} channels");
            SourceError::new(SourceErrorKind::OutOfRange, name, cause)
        })?;
        let format = TexelFormat::holding(info.voxel_type).ok_or_else(|| {
            SourceError::new(SourceErrorKind::Unsupported, name, format!("{} voxels cannot be paged", info.voxel_type))
        })?;
        let visible = Visibility { values: ValueSet::all(), channel: channel.clone() };
        let reader = Arc::new(LayerReader { source: Box::new(source), layer, octree, format });
        Ok(Self { root: reader.load(octree.root(), Some(&visible))?, reader })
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
        self.reader.layer
    }

    /// That layer's channel.
    pub fn channel(&self) -> &Channel {
        &self.info().channels[self.layer().channel as usize]
    }

    /// Its levels and bricks.
    pub fn octree(&self) -> &Octree {
        &self.reader.octree
    }

    /// What its texels are, and what to add to one to get the stored value.
    pub fn texel_format(&self) -> (TexelFormat, f32) {
        self.reader.format
    }

    pub(crate) fn added_as(&self, volume: VolumeId) -> Call {
        Call::Add { volume, octree: *self.octree(), frame: self.layer().frame, channel: self.layer().channel }
    }

    /// Whether a voxel may be NaN.
    pub fn has_nan(&self) -> bool {
        self.info().voxel_type.is_float() && self.root.summary.has_nan
    }
}

impl std::fmt::Debug for Volume {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Volume").field("source", &self.source().name()).field("layer", &self.layer()).finish()
    }
}

/// Which of a volume's values can be seen.
pub(crate) struct Visibility {
    pub(crate) values: ValueSet,
    pub(crate) channel: Channel,
}

impl Visibility {
    pub(crate) fn shows(&self, stored: [f64; 2]) -> bool {
        let [low, high] = self.channel.physical_range(stored);
        self.values.touches(low, high)
    }

    pub(crate) fn hides(&self, summary: &Summary) -> bool {
        !self.shows([summary.min.into(), summary.max.into()])
    }

    pub(crate) fn needs_voxels(&self, summary: &Summary) -> bool {
        summary.uniform_value().is_none() && !self.hides(summary)
    }
}

/// What a load gives.
#[derive(Clone, Debug)]
pub(crate) struct Loaded {
    pub(crate) summary: Summary,
    pub(crate) texels: Option<Arc<BrickTexels>>,
}

/// The part of a volume that loader threads use.
pub(crate) struct LayerReader {
    pub(crate) source: Box<dyn BrickSource>,
    layer: Layer,
    octree: Octree,
    format: (TexelFormat, f32),
}

impl LayerReader {
    /// Reads a brick's summary, and its voxels if `visible` is given and needs them.
    pub(crate) fn load(&self, brick: BrickId, visible: Option<&Visibility>) -> Result<Loaded, SourceError> {
        let mut summary = self.source.summary(self.layer, brick)?;
        if summary.min.is_nan() || summary.max.is_nan() {
            summary = Summary::UNKNOWN;
        }
        if !visible.is_some_and(|visible| visible.needs_voxels(&summary)) {
            return Ok(Loaded { summary, texels: None });
        }
        let mut voxels = vec![0; self.octree.bordered(brick).count() as usize * self.format.0.bytes()];
        self.source.read(self.layer, brick, &mut voxels)?;
        if summary == Summary::UNKNOWN && brick.level == 0 {
            summary = Summary::of(self.source.info().voxel_type, &voxels);
        }
        let varied = summary.uniform_value().is_none();
        Ok(Loaded {
            summary,
            texels: varied.then(|| BrickTexels::new(&self.octree, brick, self.format, voxels).into()),
        })
    }

    /// What a brick takes of the upload limit: its texels, and a byte for each cell.
    pub(crate) fn upload_bytes(&self, brick: BrickId) -> u64 {
        self.bytes(brick, 1)
    }

    /// What a brick with its voxels takes of the RAM budget.
    pub(crate) fn ram_bytes(&self, brick: BrickId) -> u64 {
        self.bytes(brick, 2) + ENTRY_BYTES
    }

    /// No brick is larger than this one.
    pub(crate) const LARGEST: BrickId = BrickId::new(0, glam::UVec3::ZERO);

    fn bytes(&self, brick: BrickId, per_cell: u32) -> u64 {
        let size = BrickTexels::size_of(&self.octree, brick);
        let cells = CellRanges::grid(size).element_product();
        u64::from(size.element_product() * self.format.0.bytes() as u32 + cells * per_cell)
    }
}

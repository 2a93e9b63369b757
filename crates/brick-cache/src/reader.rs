//! The part of a volume or a clip that loader threads use.

use std::sync::Arc;

use volpage_octree::{BrickId, Octree};
use volpage_scene::{Tolerance, ValueSet};
use volpage_store::{BrickSource, ChangeLog, Channel, Layer, SourceError, SourceErrorKind, Summary, VoxelType};

use crate::TexelFormat;
use crate::cells::CellRanges;
use crate::ram_tier::ENTRY_BYTES;
use crate::texels::BrickTexels;

/// Which of a channel's values can be seen, and how small a difference between them.
#[derive(Clone)]
pub(crate) struct Visibility {
    pub(crate) values: ValueSet,
    /// In physical values.
    pub(crate) tolerance: f64,
    pub(crate) channel: Channel,
}

impl Visibility {
    pub(crate) fn all(channel: &Channel) -> Arc<Self> {
        Arc::new(Self { values: ValueSet::all(), tolerance: 0.0, channel: channel.clone() })
    }

    pub(crate) fn shows(&self, stored: [f64; 2]) -> bool {
        let [low, high] = self.channel.physical_range(stored);
        self.values.touches(low, high)
    }

    pub(crate) fn hides(&self, summary: &Summary) -> bool {
        !self.shows([summary.min.into(), summary.max.into()])
    }

    pub(crate) fn physical_error(&self, &Summary { min, max, error, .. }: &Summary) -> f64 {
        Tolerance::physical_error(error, [min, max], self.channel.scale, self.channel.curve.as_deref())
    }

    /// Whether the brick is good enough to stand for all its descendants.
    pub(crate) fn tolerates(&self, summary: &Summary) -> bool {
        self.tolerance > 0.0 && self.physical_error(summary) <= self.tolerance
    }

    pub(crate) fn needs_voxels(&self, summary: &Summary) -> bool {
        summary.uniform_value().is_none() && !self.hides(summary)
    }
}

/// What a load gives.
#[derive(Clone, Debug)]
pub(crate) struct LoadedBrick {
    pub(crate) summary: Summary,
    pub(crate) texels: Option<Arc<BrickTexels>>,
}

#[derive(Clone)]
pub(crate) struct BrickReader {
    pub(crate) source: Arc<dyn BrickSource>,
    pub(crate) octree: Octree,
    pub(crate) format: (TexelFormat, f32),
}

impl BrickReader {
    /// No brick is larger than this one.
    pub(crate) const LARGEST_BRICK: BrickId = BrickId::new(0, glam::UVec3::ZERO);

    /// A reader that leaves packed bricks packed.
    pub(crate) fn new(source: Arc<dyn BrickSource>) -> Result<Self, SourceError> {
        let info = source.info();
        let name = source.name();
        let codec = source.codec();
        let octree = info.validate().map_err(|error| SourceError::new(SourceErrorKind::Damaged, name, error))?;
        let format = match codec.packing() {
            Some(packing) => (info.voxel_type == VoxelType::U8).then_some((TexelFormat::Packed(packing), 0.0)),
            None => TexelFormat::holding(info.voxel_type),
        };
        let format = format.ok_or_else(|| {
            let cause = format_args!("{} voxels in the {codec} codec cannot be paged", info.voxel_type);
            SourceError::new(SourceErrorKind::Unsupported, name, cause.to_string())
        })?;
        Ok(Self { source, octree, format })
    }

    /// The reader for a GPU that can or cannot filter blocks.
    pub(crate) fn for_gpu(self: &Arc<Self>, has_blocks: bool) -> Arc<Self> {
        match self.format.0 {
            TexelFormat::Packed(packing) if !has_blocks => {
                Arc::new(Self { format: (TexelFormat::unpacked(packing), 0.0), ..(**self).clone() })
            }
            _ => self.clone(),
        }
    }

    /// The latest revision of the source's change log.
    pub(crate) fn revision(&self) -> u64 {
        self.source.changes().map_or(0, ChangeLog::revision)
    }

    /// Reads a brick's summary, and its voxels if `visible` is given and needs them.
    pub(crate) fn load(
        &self,
        layer: Layer,
        brick: BrickId,
        visible: Option<&Visibility>,
    ) -> Result<LoadedBrick, SourceError> {
        let mut summary = self.source.summary(layer, brick)?;
        if summary.min.is_nan() || summary.max.is_nan() {
            summary = Summary::UNKNOWN;
        }
        summary.error = if summary.error >= 0.0 { summary.error } else { f32::INFINITY };
        if !visible.is_some_and(|visible| visible.needs_voxels(&summary)) {
            return Ok(LoadedBrick { summary, texels: None });
        }
        if let Some(packing) = self.source.codec().packing() {
            let mut blocks = vec![0; packing.bytes(self.octree.packed_size(brick).to_array())];
            self.source.read_blocks(layer, brick, &mut blocks)?;
            let texels = BrickTexels::of_blocks(&self.octree, brick, packing, blocks, self.format.0);
            return Ok(LoadedBrick { summary, texels: Some(texels.into()) });
        }
        let mut voxels = vec![0; self.format.0.bytes(self.octree.bordered(brick).size())];
        self.source.read(layer, brick, &mut voxels)?;
        if summary == Summary::UNKNOWN && brick.level == 0 {
            summary = Summary::of(self.source.info().voxel_type, &voxels);
        }
        let varied = summary.uniform_value().is_none();
        Ok(LoadedBrick {
            summary,
            texels: varied.then(|| BrickTexels::new(&self.octree, brick, self.format, voxels).into()),
        })
    }

    /// A root brick that another reader of this source has loaded, in this one's format.
    pub(crate) fn convert_root(&self, root: &LoadedBrick) -> LoadedBrick {
        let adopt = |texels: &Arc<BrickTexels>| match texels.format {
            TexelFormat::Packed(packing) if texels.format != self.format.0 => {
                BrickTexels::of_blocks(&self.octree, self.octree.root(), packing, texels.bytes.clone(), self.format.0)
                    .into()
            }
            _ => texels.clone(),
        };
        LoadedBrick { summary: root.summary, texels: root.texels.as_ref().map(adopt) }
    }

    /// What a brick takes of the upload limit: its texels, and a byte for each cell.
    pub(crate) fn upload_bytes(&self, brick: BrickId) -> u64 {
        self.bytes(brick, 1)
    }

    /// What a brick with its voxels takes of the RAM budget.
    pub(crate) fn ram_bytes(&self, brick: BrickId) -> u64 {
        self.bytes(brick, 2) + ENTRY_BYTES
    }

    fn bytes(&self, brick: BrickId, per_cell: u32) -> u64 {
        let size = BrickTexels::size_of(&self.octree, brick);
        self.format.0.bytes(size) as u64 + u64::from(CellRanges::grid(size).element_product() * per_cell)
    }
}

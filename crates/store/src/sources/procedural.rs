use glam::{DVec3, UVec3};
use volpage_octree::{BrickId, Octree, Region};

use crate::error::UnnamedError;
use crate::{BrickSource, InfoError, Layer, SourceError, Summary, VolumeInfo, VoxelReader};

type FieldFn = dyn Fn(Layer, DVec3, f64) -> f32 + Send + Sync;
type BoundsFn = dyn Fn(Layer, Region) -> Summary + Send + Sync;

/// A volume that a function computes brick by brick, so it can have any size. The builder takes it too.
///
/// ```
/// use glam::UVec3;
/// use volpage_store::{ProceduralSource, Summary, VolumeInfo, VoxelType};
///
/// let info = VolumeInfo::new(UVec3::splat(1_000_000), VoxelType::F32);
/// let heights = ProceduralSource::new(info, |_layer, at, _edge| at.y as f32)?
///     .with_bounds(|_layer, voxels| Summary::between(voxels.min.y as f32, voxels.max.y as f32));
/// # Ok::<(), volpage_store::InfoError>(())
/// ```
pub struct ProceduralSource {
    info: VolumeInfo,
    octree: Octree,
    field: Box<FieldFn>,
    bounds: Option<Box<BoundsFn>>,
}

impl ProceduralSource {
    /// `field` gives a voxel's stored value from its layer, its centre in voxel space (where level-0 voxel `i` spans
    /// `i..i + 1`), and its edge in level-0 voxels. It can use the edge to leave out detail that would alias.
    pub fn new(
        info: VolumeInfo,
        field: impl Fn(Layer, DVec3, f64) -> f32 + Send + Sync + 'static,
    ) -> Result<Self, InfoError> {
        Ok(Self { octree: info.validate()?, info, field: Box::new(field), bounds: None })
    }

    /// Lets the pager skip space. `bounds` must hold for all that the field gives inside a box in voxel space.
    #[must_use]
    pub fn with_bounds(self, bounds: impl Fn(Layer, Region) -> Summary + Send + Sync + 'static) -> Self {
        Self { bounds: Some(Box::new(bounds)), ..self }
    }

    fn fill(&self, layer: Layer, level: u32, region: Region, voxels: &mut [u8]) -> Result<(), SourceError> {
        self.checked(self.info.check_region(self.octree.level_dims(level), region, voxels))?;
        let value = |voxel: UVec3| {
            // The last voxel of a coarse level may be cut off by the volume's box.
            let start = voxel << level;
            let end = ((voxel + 1) << level).min(self.info.dims);
            (self.field)(layer, (start + end).as_dvec3() / 2.0, f64::from(1 << level))
        };
        self.info.voxel_type.encode(region.cells().map(value), voxels);
        Ok(())
    }

    fn checked(&self, check: Result<(), UnnamedError>) -> Result<(), SourceError> {
        check.map_err(|fault| fault.named(BrickSource::name(self)))
    }
}

impl BrickSource for ProceduralSource {
    fn info(&self) -> &VolumeInfo {
        &self.info
    }

    fn read(&self, layer: Layer, brick: BrickId, voxels: &mut [u8]) -> Result<(), SourceError> {
        self.checked(self.info.check_brick(&self.octree, layer, brick))?;
        self.fill(layer, brick.level, self.octree.bordered(brick), voxels)
    }

    fn summary(&self, layer: Layer, brick: BrickId) -> Result<Summary, SourceError> {
        self.checked(self.info.check_brick(&self.octree, layer, brick))?;
        let Some(bounds) = &self.bounds else { return Ok(Summary::UNKNOWN) };
        let reach = self.octree.bounds(brick).grown(1 << brick.level).intersection(Region::whole(self.info.dims));
        let summary = bounds(layer, reach);
        if summary.min > summary.max {
            return Ok(summary);
        }
        // Voxels are rounded to their type, so their bounds are too.
        let kind = self.info.voxel_type;
        let mut stored = [0; 8];
        let mut range = [0.0; 2];
        kind.encode([summary.min, summary.max], &mut stored);
        kind.decode(&stored, &mut range);
        Ok(Summary { min: range[0], max: range[1], ..summary })
    }

    fn name(&self) -> &str {
        "procedural volume"
    }
}

impl VoxelReader for ProceduralSource {
    fn info(&self) -> &VolumeInfo {
        &self.info
    }

    fn read(&self, layer: Layer, region: Region, voxels: &mut [u8]) -> Result<(), SourceError> {
        self.checked(self.info.check_layer(layer))?;
        self.fill(layer, 0, region, voxels)
    }
}

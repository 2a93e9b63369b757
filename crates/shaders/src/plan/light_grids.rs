//! Keeps track of the light grids, which hold the transmittance from the light to each voxel of one level. Instances
//! whose smoke is lit alike share a grid, and a grid is filled again only when its smoke changes.

use std::collections::HashMap;

use glam::UVec3;
use volpage_brick_cache::policy::VolumeId;
use volpage_brick_cache::{Pager, Plan};
use volpage_octree::{Octree, Region};

use super::subject::bricks_of_level;
use crate::uniforms::Params;
use crate::variant::{Needs, Switches};
use crate::{Content, GridId, Preparation, RenderError, require_limits};

/// A grid that has not been drawn with for this many frames is dropped.
const IDLE_FRAMES: u64 = 16;

/// Which values a grid's smoke has.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum SmokeVersion {
    /// Two frames of a clip, the second's share, and the plans that last changed their pages.
    Frames { frames: [u32; 2], share: f32, changed: [u64; 2] },
    /// The bricks of a volume's shadow level.
    Still {
        /// How many of the bricks are not on the GPU.
        missing: usize,
        /// The last plan that uploaded a brick of that level or a coarser one.
        uploaded: u64,
        /// The revision of a live source, once the pager has caught up with it.
        source_revision: Option<u64>,
    },
}

/// All that a grid's texels depend on.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct GridContents {
    pub(super) look_revision: u64,
    pub(super) level: u32,
    /// A step towards the light, in voxel space.
    pub(super) light_step: [f32; 3],
    pub(super) extinction: f32,
    pub(super) smoke: SmokeVersion,
}

impl GridContents {
    fn is_complete(&self) -> bool {
        !matches!(self.smoke, SmokeVersion::Still { missing: 1.., .. })
    }

    /// Whether a grid with these contents will do for `wanted`. One that was cast from all its bricks is better than
    /// one that would now lack some.
    fn serves(&self, wanted: &Self) -> bool {
        self == wanted
            || (self.is_complete() && !wanted.is_complete() && *wanted == Self { smoke: wanted.smoke, ..*self })
    }
}

/// The light grid that an instance needs, and how to fill it.
pub(super) struct GridRequest {
    pub(super) owner: Content,
    pub(super) contents: GridContents,
    pub(super) size: UVec3,
    pub(super) params: Params,
    pub(super) needs: Needs,
}

impl GridRequest {
    /// Whether all the bricks that cast its shadows are on the GPU.
    pub(super) fn is_complete(&self) -> bool {
        self.contents.is_complete()
    }
}

impl Needs {
    /// What it takes to cast the shadows of an instance with these needs.
    pub(super) fn for_light_grid(self) -> Self {
        let unused = Switches::RAY_GUIDED
            | Switches::SHADOWS
            | Switches::FLAME
            | Switches::GLOW
            | Switches::REGIONS
            | Switches::PARTED;
        Self { optional: self.optional.with(unused, false), ..self.with(unused, false) }
    }
}

struct Texture<Contents> {
    id: GridId,
    contents: Contents,
    /// What the texture was last filled for. An atlas has no owner.
    owner: Option<Content>,
    used_frame: u64,
}

/// Textures that are used again once they are idle.
struct TextureCache<Contents>(Vec<Texture<Contents>>);

impl<Contents> Default for TextureCache<Contents> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<Contents> TextureCache<Contents> {
    /// The texture whose contents serve, or else one to fill with `contents`, and then `true`.
    fn take(
        &mut self,
        contents: Contents,
        owner: Option<Content>,
        serves: impl Fn(&Contents, &Contents) -> bool,
        new: GridId,
        frame: u64,
    ) -> (GridId, bool) {
        let is_sized = |texture: &&mut Texture<Contents>| texture.id.size == new.size;
        if let Some(texture) = self.0.iter_mut().filter(is_sized).find(|texture| serves(&texture.contents, &contents)) {
            texture.used_frame = frame;
            return (texture.id, false);
        }
        // A texture that another owner used in the last frame may well be wanted later in this one.
        let is_idle = |texture: &Texture<Contents>| {
            texture.id.size == new.size && texture.used_frame + u64::from(texture.owner != owner) < frame
        };
        let id = self.0.iter().position(is_idle).map_or(new, |index| self.0.swap_remove(index).id);
        self.0.push(Texture { id, contents, owner, used_frame: frame });
        (id, true)
    }

    fn drop_idle(&mut self, frame: u64) {
        self.0.retain(|texture| texture.used_frame + IDLE_FRAMES >= frame);
    }

    fn contains(&self, id: GridId) -> bool {
        self.0.iter().any(|texture| texture.id == id)
    }
}

#[derive(Default)]
pub(super) struct LightGrids {
    grids: TextureCache<GridContents>,
    /// Each atlas has copies of the grids of one mixture, which can bind only one texture.
    atlases: TextureCache<Vec<(GridId, GridContents)>>,
    /// For each volume and level, the last plan that uploaded one of its bricks.
    uploads: HashMap<(VolumeId, u32), u64>,
    frame: u64,
    last_number: u64,
}

impl LightGrids {
    pub(super) fn note_uploads(&mut self, plan: &Plan) {
        self.uploads.extend(plan.uploads().iter().map(|it| ((it.key.volume, it.key.brick.level), plan.frame())));
    }

    pub(super) fn end_frame(&mut self, pager: &Pager) {
        self.frame += 1;
        self.grids.drop_idle(self.frame);
        self.atlases.drop_idle(self.frame);
        self.uploads.retain(|&(id, _), _| pager.volume(id).is_some());
    }

    /// Lets the grids of players be filled again within the frame, once all that was planned has been submitted.
    pub(super) fn release_players(&mut self) {
        let last_frame = self.frame.saturating_sub(1);
        let of_players = self.grids.0.iter_mut().filter(|grid| matches!(grid.owner, Some(Content::Player(_))));
        of_players.for_each(|grid| grid.used_frame = grid.used_frame.min(last_frame));
        self.atlases.0.iter_mut().for_each(|atlas| atlas.used_frame = atlas.used_frame.min(last_frame));
    }

    pub(super) fn keeps(&self, id: GridId) -> bool {
        self.grids.contains(id) || self.atlases.contains(id)
    }

    /// Forgets every grid, since the list that would have filled some is not run.
    pub(super) fn clear(&mut self) {
        self.grids.0.clear();
        self.atlases.0.clear();
    }

    pub(super) fn still_version(&self, pager: &Pager, id: VolumeId, octree: Octree, level: u32) -> SmokeVersion {
        let missing = bricks_of_level(id, octree, level).filter(|&key| !pager.is_drawable(key)).count();
        let uploads = (level..octree.levels()).filter_map(|level| self.uploads.get(&(id, level)).copied());
        let log = pager.volume(id).and_then(|volume| volume.source().changes());
        let source_revision = log.filter(|_| pager.stats().stale_bricks == 0).map(|log| log.revision());
        SmokeVersion::Still { missing, uploaded: uploads.max().unwrap_or(0), source_revision }
    }

    fn new_id(&mut self, size: UVec3) -> GridId {
        self.last_number += 1;
        GridId { number: self.last_number, size }
    }

    /// The grid for a request, and whether the caller must fill it.
    pub(super) fn take(&mut self, request: &GridRequest) -> (GridId, bool) {
        let new = self.new_id(request.size);
        self.grids.take(request.contents, Some(request.owner), GridContents::serves, new, self.frame)
    }

    /// One texture with all of `grids`, which differ, and the corner of each in it. Copies go into `preparations`.
    pub(super) fn gather(
        &mut self,
        grids: &[GridId],
        max_texture_edge: u32,
        preparations: &mut Vec<Preparation>,
    ) -> Result<(GridId, Vec<UVec3>), RenderError> {
        if let [only] = grids {
            return Ok((*only, vec![UVec3::ZERO]));
        }
        let cell = grids.iter().map(|grid| grid.size).fold(UVec3::ONE, UVec3::max);
        // Doubling keeps the sizes few, so that atlases are used again.
        let mut cells = UVec3::ONE;
        while (cells.element_product() as usize) < grids.len() {
            let shortest = (cells * cell).min_position();
            cells[shortest] *= 2;
        }
        require_limits([("max_texture_dimension_3d", max_texture_edge.into(), (cells * cell).max_element().into())])?;
        let corners: Vec<_> = Region::whole(cells).cells().map(|at| at * cell).take(grids.len()).collect();
        let held = |&id: &GridId| self.grids.0.iter().find(|grid| grid.id == id).map(|grid| (id, grid.contents));
        let contents = grids.iter().filter_map(held).collect();
        let new = self.new_id(cells * cell);
        let (to, is_stale) = self.atlases.take(contents, None, PartialEq::eq, new, self.frame);
        if is_stale {
            preparations.extend(grids.iter().zip(&corners).map(|(&from, &corner)| Preparation::CopyGrid {
                from,
                to,
                corner,
            }));
        }
        Ok((to, corners))
    }
}

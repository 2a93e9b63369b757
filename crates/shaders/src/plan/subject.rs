//! What an instance shows, and where the pager has put it. Only this file tells stills from clips.

use bytemuck::Zeroable;
use glam::UVec2;
use volpage_brick_cache::policy::{BrickKey, PoolId, VolumeId};
use volpage_brick_cache::store::{Layer, VolumeInfo};
use volpage_brick_cache::{Pager, PagerError, PlayerId, PoolLayout, TableRoot, TexelFormat};
use volpage_octree::{Octree, Region};
use volpage_scene::{Footprint, Sampling, Sight, View};

use super::Planner;
use super::light_grids::SmokeVersion;
use crate::looks::CompiledLook;
use crate::profile::holds_groups;
use crate::uniforms::{Field, Params, PlacedGrid};
use crate::variant::{Needs, Switches};
use crate::{Asset, Content, Instance, RenderError, TexelAccess};

/// An instance with its look and its place.
pub(super) struct Subject<'a> {
    pub(super) instance: Instance,
    pub(super) look: &'a CompiledLook,
    pub(super) grid: PlacedGrid,
}

impl Subject<'_> {
    /// Scaling to nothing is a common way to make an effect come and go.
    pub(super) fn is_flat(&self) -> bool {
        self.grid.placement.is_finite() && self.grid.placement.matrix3.determinant() == 0.0
    }
}

/// How some pixels see an instance.
#[derive(Clone, Copy)]
pub(super) struct Seen {
    /// The level that its shadows are cast in, if it has any.
    pub(super) shadow_level: Option<u32>,
}

/// One frame of an instance, with its share of the picture.
#[derive(Clone, Copy)]
struct WeightedFrame {
    frame: u32,
    weight: f32,
}

/// What is on the GPU of an instance.
pub(super) struct Residency {
    /// The uniforms that do not depend on a view.
    pub(super) params: Params,
    pub(super) pool: PoolId,
    pub(super) needs: Needs,
    /// Rays take no finer level than this.
    pub(super) finest_level: u32,
    /// For a player, what its smoke is made of.
    pub(super) smoke: Option<SmokeVersion>,
}

/// An asset's description, its octree and its pool.
pub(super) fn storage_of(pager: &Pager, asset: Asset) -> Result<(&VolumeInfo, Octree, PoolId), PagerError> {
    match asset {
        Asset::Volume(id) => {
            let volume = pager.volume(id).zip(pager.pool_of_volume(id));
            volume.map(|(volume, pool)| (volume.info(), *volume.octree(), pool)).ok_or(PagerError::UnknownVolume(id))
        }
        Asset::Clip(id) => {
            let clip = pager.clip(id).zip(pager.pool_of_clip(id));
            clip.map(|(clip, pool)| (clip.info(), *clip.octree(), pool)).ok_or(PagerError::UnknownClip(id))
        }
    }
}

/// The bricks of one level of a volume.
pub(super) fn bricks_of_level(id: VolumeId, octree: Octree, level: u32) -> impl Iterator<Item = BrickKey> {
    octree.bricks_in(level, Region::whole(octree.level_dims(level))).map(move |brick| BrickKey::new(id, brick))
}

impl Planner {
    pub(super) fn subject(&self, pager: &Pager, instance: &Instance) -> Result<Subject<'_>, RenderError> {
        instance.check_multipliers()?;
        let (asset, placement) = match instance.content {
            Content::Volume(id) => (id.into(), instance.transform),
            Content::Player(id) => {
                let player = pager.player(id).ok_or(PagerError::UnknownPlayer(id))?;
                (player.clip().into(), instance.transform * player.transform)
            }
        };
        let (info, octree, _) = storage_of(pager, asset)?;
        let grid = PlacedGrid { octree, index_to_world: info.index_to_world, placement };
        Ok(Subject { instance: *instance, look: self.looks.find(asset, instance.look)?, grid })
    }

    /// Tells the pager how some pixels see `instances`, and returns the players among them that are in sight.
    pub fn watch(
        &self,
        pager: &mut Pager,
        instances: &[Instance],
        view: &View,
        pixels: [UVec2; 2],
    ) -> Result<Vec<PlayerId>, RenderError> {
        let mut players = Vec::new();
        for instance in instances {
            if let Content::Player(id) = instance.content {
                players.extend(watch(pager, &self.subject(pager, instance)?, view, pixels)?.map(|_| id));
            }
        }
        Ok(players)
    }

    /// The pixels that each of `instances` covers, or its part of the view does. It refuses what cannot be drawn.
    pub fn footprints(
        &self,
        pager: &Pager,
        instances: &[Instance],
        view: &View,
    ) -> Result<Vec<Footprint>, RenderError> {
        let mut footprints = Vec::new();
        for instance in instances {
            let subject = self.subject(pager, instance)?;
            let PlacedGrid { octree, .. } = subject.grid;
            if !subject.is_flat() {
                let sampling = Sampling::new(view, &octree, subject.grid.index_to_scene())?;
                Params::uncut().aim(view, &subject.grid, &sampling)?;
                let voxels = view.part.unwrap_or(Region::whole(octree.dims()));
                footprints.push(Footprint::of_voxels(view, voxels, subject.grid.index_to_scene()));
            }
        }
        Ok(footprints)
    }

    /// What a look needs of a pipeline, while its asset has no NaN and blends no frames.
    pub(super) fn needs_of(&self, look: &CompiledLook, pool: &PoolLayout) -> Needs {
        let access = self.profile.access(pool.format);
        let is_clip = matches!(look.asset, Asset::Clip(_));
        let switches = (look.switches | self.profile.switches())
            .with(Switches::LOADS, access != TexelAccess::Filterable)
            .with(Switches::HOLDS_GROUPS, holds_groups(pool.format))
            .with(Switches::RAY_GUIDED, !is_clip);
        let optional = (Switches::CLIPPED | Switches::REGIONS | Switches::PARTED)
            .with(Switches::BLEND, is_clip)
            .with(Switches::LOADS | Switches::MAY_BE_NAN, matches!(pool.format, TexelFormat::F16 | TexelFormat::F32));
        Needs { access, switches, optional, knots: look.knot_count() }
    }

    /// `None` while the device has nothing to show of the instance.
    pub(super) fn residency(&self, pager: &Pager, subject: &Subject) -> Option<Residency> {
        let channels = subject.look.channels().filter(|_| self.is_in_step(pager))?;
        match subject.instance.content {
            Content::Volume(id) => {
                let volume = pager.volume(id)?;
                let location = pager.location(id)?;
                let frames = [1.0, 0.0].map(|weight| WeightedFrame { frame: volume.layer().frame, weight });
                let mut residency = self.with_fields(pager, subject, location.pool, frames, [location.root; 4], 1.0);
                residency.params.texel_bias += volume.texel_bias();
                residency.set_has_nan(volume.has_nan());
                Some(residency)
            }
            Content::Player(id) => {
                let player = pager.player(id)?;
                let clip = pager.clip(player.clip())?;
                let showing = player.showing()?;
                let (next, share) = showing.blend.map_or((showing.frame, 0.0), |blend| (blend.frame, blend.share));
                let frames = [
                    WeightedFrame { frame: showing.frame, weight: 1.0 - share },
                    WeightedFrame { frame: next, weight: share },
                ];
                let layers = [0, 1, 2, 3].map(|field| Layer::new(frames[field % 2].frame, channels[field / 2]));
                let [a, b, c, d] = layers.map(|layer| pager.layer_location(player.clip(), layer));
                let locations = [a?, b?, c?, d?];
                let strength = if player.strength > 0.0 { player.strength.min(1e6) } else { 0.0 };
                let roots = locations.map(|location| location.root);
                let mut residency = self.with_fields(pager, subject, locations[0].pool, frames, roots, strength);
                residency.params.texel_bias += clip.texel_bias();
                let has_nan = locations.iter().any(|location| location.summary.has_nan);
                residency.set_has_nan(has_nan && clip.info().voxel_type.is_float());
                residency.needs = residency.needs.with(Switches::BLEND, player.playhead.is_blending() || share > 0.0);
                residency.finest_level = showing.finest_level;
                residency.smoke = Some(SmokeVersion::Frames {
                    frames: [showing.frame, next],
                    share,
                    changed: [locations[0].changed_frame, locations[1].changed_frame],
                });
                Some(residency)
            }
        }
    }

    fn with_fields(
        &self,
        pager: &Pager,
        subject: &Subject,
        pool: PoolId,
        frames: [WeightedFrame; 2],
        roots: [TableRoot; 4],
        strength: f32,
    ) -> Residency {
        let layout = pager.pool_layout(pool);
        let mut params = subject.look.params_for(&subject.instance, strength);
        params.set_storage(&subject.grid.octree, &layout);
        params.top_level = roots[0].level;
        params.texel_bias = self.profile.pick(&layout, 0).1;
        params.fields = std::array::from_fn(|field| {
            let WeightedFrame { frame, weight } = frames[field % 2];
            Field { pick: self.profile.pick(&layout, frame).0, top_page: roots[field].page, weight, ..Field::zeroed() }
        });
        Residency { params, pool, needs: self.needs_of(subject.look, &layout), finest_level: 0, smoke: None }
    }
}

impl Residency {
    fn set_has_nan(&mut self, has_nan: bool) {
        if has_nan {
            self.needs = self.needs.with(Switches::LOADS | Switches::MAY_BE_NAN, true);
        }
    }
}

/// Tells the pager what some pixels need of an instance, beside what its rays report. `None` if they need nothing.
pub(super) fn watch(
    pager: &mut Pager,
    subject: &Subject,
    view: &View,
    pixels: [UVec2; 2],
) -> Result<Option<Seen>, RenderError> {
    let Subject { instance, look, grid } = subject;
    view.validate()?;
    if subject.is_flat() {
        return Ok(None);
    }
    let mut shadow_level = look.fire().and_then(|fire| fire.shadow_level(&grid.octree));
    if matches!(instance.content, Content::Volume(_)) && shadow_level.is_none() {
        return Ok(Some(Seen { shadow_level }));
    }
    let sight_of = |pixels| {
        let sight = Sight::of_pixels(view, pixels, &grid.octree, grid.index_to_scene());
        sight.map(|sight| sight.with_rois(&look.rois, grid.index_to_world))
    };
    let mut sight = sight_of(pixels)?;
    let Some(finest_level) = sight.finest_level() else { return Ok(None) };
    if let Some(level) = &mut shadow_level {
        // The whole view decides the shadows' level, so that they do not change from tile to tile.
        let whole_view = sight_of([UVec2::ZERO, view.size])?;
        *level = whole_view.finest_level().unwrap_or(finest_level).max(*level);
        sight = sight.with_whole_level_of(&whole_view.with_whole_level(*level));
    }
    match instance.content {
        Content::Player(id) => pager.watch(id, sight)?,
        Content::Volume(id) => {
            for key in shadow_level.into_iter().flat_map(|level| bricks_of_level(id, grid.octree, level)) {
                pager.request(key)?;
            }
        }
    }
    Ok(Some(Seen { shadow_level }))
}

//! Draws of players.

use bytemuck::Zeroable;
use glam::{DAffine3, UVec2};
use volpage_brick_cache::store::Layer;
use volpage_brick_cache::{Clip, ClipId, LayerLocation, PagerError, Player, PlayerId};
use volpage_scene::{Sampling, Sight, View};
use wgpu::{BindingResource, BufferUsages};

use super::super::cast::{Cast, all_pixels, is_flat};
use super::super::device::{bind_group, size_of_texture};
use super::super::draw::Recorded;
use super::super::looks::{Paint, PaintedClip};
use super::super::params::{Body, Params};
use super::super::pipelines::{Pass, Subject};
use super::super::pools::PoolTextures;
use super::super::shader::GROUP_SIDE;
use super::super::variant::Switches;
use super::super::{RenderError, Renderer, Target, wgpu};
use super::play::{Field, Play};
use super::shadows::{Lighting, Shadows};

/// Some pixels see a player.
pub(crate) struct Seen {
    shadow_level: Option<u32>,
}

impl Renderer {
    /// Tells the pager how `view` sees every player, as preparing their draws does. Use it for a view that is about to be
    /// shown, so that its detail is there in time.
    pub fn watch_players(&mut self, view: &View) -> Result<(), RenderError> {
        let ids: Vec<_> = self.pager.players().map(|(id, _)| id).collect();
        ids.into_iter().try_for_each(|id| self.watch(id, DAffine3::IDENTITY, view, all_pixels(view)).map(drop))
    }

    pub(crate) fn parts_of(&self, id: PlayerId) -> Result<(&Player, &Clip, &PaintedClip), RenderError> {
        let player = self.pager.player(id).ok_or(PagerError::UnknownPlayer(id))?;
        let clip = self.pager.clip(player.clip()).ok_or(PagerError::UnknownPlayer(id))?;
        Ok((player, clip, self.looks.clips.get(&player.clip()).ok_or(RenderError::NoClipLook(player.clip()))?))
    }

    /// Tells the pager what some pixels see of a player.
    pub(crate) fn watch(
        &mut self,
        id: PlayerId,
        placement: DAffine3,
        view: &View,
        pixels: [UVec2; 2],
    ) -> Result<Option<Seen>, RenderError> {
        let (player, clip, painted) = self.parts_of(id)?;
        if is_flat(placement) || is_flat(player.transform) {
            return view.validate().map(|()| None).map_err(Into::into);
        }
        let sight =
            Sight::of_pixels(view, pixels, clip.octree(), placement * player.transform * clip.info().index_to_world)?;
        let sight = sight.with_rois(painted.paint.regions(), clip.info().index_to_world);
        let Some(finest_level) = sight.finest_level() else { return Ok(None) };
        let shadow_level =
            if let Paint::Fire(fire) = &painted.paint { fire.look.shadow_level(clip.octree()) } else { None };
        self.pager.watch(id, shadow_level.map_or(sight, |level| sight.with_whole_level(level)))?;
        Ok(Some(Seen { shadow_level: shadow_level.map(|level| level.max(finest_level)) }))
    }

    /// It also [watches](Self::watch) the player. `None` while there is nothing to show.
    pub(crate) fn cast_player(
        &mut self,
        id: PlayerId,
        placement: DAffine3,
        view: &View,
        pixels: [UVec2; 2],
    ) -> Result<Option<Cast>, RenderError> {
        self.looks.upload(&self.gpu)?;
        let Some(Seen { shadow_level }) = self.watch(id, placement, view, pixels)? else { return Ok(None) };
        let (player, clip, PaintedClip { paint, revision, .. }) = self.parts_of(id)?;
        let Some(showing) = player.showing().filter(|_| self.is_in_step()) else { return Ok(None) };
        let (mut play, channels, transfer) = match paint {
            Paint::Fire(fire) => (
                fire.play,
                [fire.look.smoke.map(|smoke| smoke.channel), fire.look.flame.map(|flame| flame.channel)],
                None,
            ),
            Paint::Transfer(channel, transfer) => (Play::zeroed(), [Some(*channel), None], Some(transfer)),
        };
        let (next, share) = showing.blend.map_or((showing.frame, 0.0), |blend| (blend.frame, blend.share));
        let strength = if player.strength > 0.0 { player.strength.min(1e6) } else { 0.0 };
        let frames = [(showing.frame, strength * (1.0 - share)), (next, strength * share)];
        let Some((pool, locations)) = self.place_fields(player.clip(), frames, channels, &mut play.fields) else {
            return Ok(None);
        };

        let body = Body {
            octree: *clip.octree(),
            index_to_world: clip.info().index_to_world,
            placement: placement * player.transform,
            texel_bias: clip.texel_bias(),
            frame: showing.frame,
            has_nan: clip.info().voxel_type.is_float() && locations.iter().any(|location| location.summary.has_nan),
        };
        let mut sampling = Sampling::new(view, clip.octree(), body.index_to_scene())?;
        sampling.finest_level = sampling.finest_level.max(showing.finest_level);
        sampling.coarsest_level = sampling.coarsest_level.max(showing.finest_level);
        let mut params = Params::new(&body, locations[0].root, pool, transfer);
        let rays = params.aim(view, &body, &sampling, transfer)?;
        let axes = body.index_to_scene().matrix3;
        params.set_regions(paint.regions(), showing.finest_level, &body, &rays);

        let mut shadows = None;
        if let Paint::Fire(fire) = paint {
            play.aim(fire.look.towards_light, axes, view.step_voxels);
            shadows = shadow_level.map(|level| {
                play.shadow_level = level.max(showing.finest_level);
                let frames = [0, 1].map(|field| (frames[field].0, frames[field].1, locations[field].changed_frame));
                let lighting = Lighting { frames, axes, look_revision: *revision };
                Shadows { key: (id, play.shadow_level), size: clip.octree().level_dims(play.shadow_level), lighting }
            });
            params.switches = params.switches.with(fire.switches, true).with(Switches::SHADOWS, shadows.is_some());
        }
        params.switches =
            params.switches.with(Switches::BLEND, player.playhead.is_blending() || showing.blend.is_some());
        Ok(Some(Cast { params, rays, pool: locations[0].pool, play, viewpoint: None, shadows }))
    }

    /// Fills in each channel's field for each of two weighted frames, and returns where they are. A look with one
    /// channel gets it twice.
    fn place_fields(
        &self,
        clip: ClipId,
        frames: [(u32, f32); 2],
        [first, second]: [Option<u32>; 2],
        fields: &mut [Field; 4],
    ) -> Option<(&PoolTextures, [LayerLocation; 4])> {
        let channels = [first.or(second)?, second.or(first)?];
        let [a, b, c, d] = [0, 1, 2, 3]
            .map(|field| self.pager.layer_location(clip, Layer::new(frames[field % 2].0, channels[field / 2])));
        let locations = [a?, b?, c?, d?];
        let pool = self.gpu.pools.get(locations[0].pool)?;
        for ((field, location), &(frame, weight)) in fields.iter_mut().zip(locations).zip(frames.iter().cycle()) {
            *field = Field { pick: pool.pick(frame).0, top_page: location.root.page, weight, ..*field };
        }
        Some((pool, locations))
    }

    pub(crate) fn draw_player(
        &mut self,
        cast: &Cast,
        view: &View,
        target: &Target,
        encoder: &mut Option<wgpu::CommandEncoder>,
    ) -> Result<Recorded, RenderError> {
        let grid = self.light_grid(cast, encoder).unwrap_or_else(|| self.gpu.light_grids.unused.clone());
        let (variant, _, volumes) = self.bind(cast);
        let mut play = cast.play;
        let size = size_of_texture(&grid);
        play.find_light_at(glam::UVec3::ZERO, size, size);
        let uniforms = self.gpu.filled("volpage player", &[play], BufferUsages::UNIFORM);
        let own = self.bind_play(&self.gpu.pipelines.player_layout, &uniforms, &grid);
        self.cover((Subject::Player, variant), (volumes, Some(own)), view, target)
    }

    /// A player's light grid, if it has shadows. Where they have changed, the pass that casts them goes into `encoder`.
    pub(crate) fn light_grid(
        &mut self,
        cast: &Cast,
        encoder: &mut Option<wgpu::CommandEncoder>,
    ) -> Option<wgpu::TextureView> {
        let shadows = cast.shadows.as_ref()?;
        let (grid, is_stale) = self.gpu.light_grids.take(&self.gpu.device, shadows, self.gpu.frame);
        if is_stale {
            let (variant, _, volumes) = self.bind(cast);
            let uniforms = self.gpu.filled("volpage player", &[cast.play], BufferUsages::UNIFORM);
            let encoder = encoder.get_or_insert_with(|| self.gpu.device.create_command_encoder(&Default::default()));
            let mut pass = encoder.begin_compute_pass(&Default::default());
            pass.set_pipeline(&self.gpu.pipelines.compute(variant, Pass::Shadows));
            pass.set_bind_group(0, &volumes, &[]);
            pass.set_bind_group(1, &self.bind_play(&self.gpu.pipelines.shadows_layout, &uniforms, &grid), &[]);
            pass.dispatch_workgroups(
                shadows.size.x.div_ceil(GROUP_SIDE),
                shadows.size.y.div_ceil(GROUP_SIDE),
                shadows.size.z,
            );
        }
        Some(grid)
    }

    /// Group 1 of a player, its shadows or a mixture.
    pub(crate) fn bind_play(
        &self,
        layout: &wgpu::BindGroupLayout,
        buffer: &wgpu::Buffer,
        grid: &wgpu::TextureView,
    ) -> wgpu::BindGroup {
        let textures = [&self.looks.palette().ramps, grid].map(BindingResource::TextureView);
        bind_group(&self.gpu.device, layout, [buffer.as_entire_binding()].into_iter().chain(textures))
    }
}

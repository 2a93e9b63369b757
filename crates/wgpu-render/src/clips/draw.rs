//! Draws of players.

use glam::{DAffine3, UVec2, UVec3};
use volpage_brick_cache::store::Layer;
use volpage_brick_cache::{Clip, ClipId, LayerLocation, Player, PlayerId};
use volpage_octree::{ClipLook, Sampling, Sight, View};
use wgpu::{BindingResource, BufferUsages};

use super::ClipLookOnDevice;
use super::play::{Field, Play};
use super::shadows::Lighting;
use crate::device::bind_group;
use crate::draw::Recorded;
use crate::params::{Body, Params};
use crate::pipelines::{Pass, Subject};
use crate::pools::PoolTextures;
use crate::shader::GROUP_SIDE;
use crate::variant::{Fields, Variant};
use crate::{Draw, RenderError, Renderer, Target};

/// What it takes to cast one view's rays at a player.
struct PlayerCast {
    variant: Variant,
    bindings: wgpu::BindGroup,
    play: Play,
    ramps: wgpu::TextureView,
    /// The size of its light grid, if it has shadows.
    shadows: Option<(UVec3, Lighting)>,
}

impl Renderer {
    /// Makes a draw of what a player is [showing](Player::showing), and tells the pager how it is seen. The view's
    /// camera is in the scene's space.
    ///
    /// Where the smoke's shadows have changed, it submits a compute pass that casts them.
    pub fn prepare_player(
        &mut self,
        id: PlayerId,
        view: &View,
        target: impl Into<Target>,
    ) -> Result<Draw, RenderError> {
        let draws = self.prepare_part(&[id], view, [UVec2::ZERO, view.size], target.into())?;
        Ok(draws.into_iter().next().unwrap_or(Draw(None)))
    }

    /// As [`prepare_player`](Self::prepare_player) for every player that is in sight. Record the draws in order: the
    /// furthest is first.
    pub fn prepare_players(&mut self, view: &View, target: impl Into<Target>) -> Result<Vec<Draw>, RenderError> {
        self.prepare_part(&self.players_by_distance(view), view, [UVec2::ZERO, view.size], target.into())
    }

    /// Tells the pager how `view` sees every player, as preparing their draws does. Use it for a view that is about to be
    /// shown, so that its detail is there in time.
    pub fn watch_players(&mut self, view: &View) -> Result<(), RenderError> {
        self.players_by_distance(view)
            .into_iter()
            .try_for_each(|id| self.watch(id, view, [UVec2::ZERO, view.size]).map(drop))
    }

    pub(super) fn players_by_distance(&self, view: &View) -> Vec<PlayerId> {
        let distance = |player: &Player| {
            let centre = self
                .pager
                .clip(player.clip())
                .map_or_else(Default::default, |clip| clip.info().corners().iter().sum::<glam::DVec3>() / 8.0);
            let offset = player.transform.transform_point3(centre) - view.camera.eye();
            if view.camera.pixel_width(1).1 > 0.0 { offset.length() } else { offset.dot(view.camera.forward()) }
        };
        let mut players: Vec<_> = self.pager.players().map(|(id, player)| (distance(player), id)).collect();
        players.sort_by(|a, b| b.0.total_cmp(&a.0));
        players.into_iter().map(|(_, id)| id).collect()
    }

    /// A player, its clip and its look, and the transform from a voxel's index to the scene.
    fn parts_of(&self, id: PlayerId) -> Result<(&Player, &Clip, &ClipLookOnDevice, DAffine3), RenderError> {
        let player = self.pager.player(id).ok_or(RenderError::UnknownPlayer(id))?;
        let clip = self.pager.clip(player.clip()).ok_or(RenderError::UnknownPlayer(id))?;
        let look = self.clip_looks.get(&player.clip()).ok_or(RenderError::NoClipLook(player.clip()))?;
        Ok((player, clip, look, player.transform * clip.info().index_to_world))
    }

    /// Tells the pager what some pixels see of a player.
    pub(super) fn watch(&mut self, id: PlayerId, view: &View, pixels: [UVec2; 2]) -> Result<Seen, RenderError> {
        let (_, clip, on_device, index_to_world) = self.parts_of(id)?;
        // Scaling to nothing is a common way to make an effect come and go.
        if index_to_world.is_finite() && index_to_world.matrix3.determinant() == 0.0 {
            return view.validate().map(|()| Seen::Not).map_err(Into::into);
        }
        let sight = Sight::of_pixels(view, pixels, clip.octree(), index_to_world)?;
        let Some(finest_level) = sight.finest_level() else { return Ok(Seen::Not) };
        let shadow_level =
            if let ClipLook::Fire(fire) = &on_device.look { fire.shadow_level(clip.octree()) } else { None };
        self.pager.watch(id, shadow_level.map_or(sight, |level| sight.with_whole_level(level)));
        Ok(Seen::With { shadow_level: shadow_level.map(|level| level.max(finest_level)) })
    }

    pub(super) fn prepare_part(
        &mut self,
        players: &[PlayerId],
        view: &View,
        pixels: [UVec2; 2],
        target: Target,
    ) -> Result<Vec<Draw>, RenderError> {
        let mut casts = Vec::new();
        for &id in players {
            if let Seen::With { shadow_level } = self.watch(id, view, pixels)? {
                casts.extend(self.cast_player(id, view, pixels, shadow_level)?.map(|cast| (id, cast)));
            }
        }
        let mut encoder = None;
        let draws = casts.into_iter().map(|(id, cast)| self.draw_of(id, cast, target, &mut encoder)).collect();
        if let Some(encoder) = encoder {
            self.gpu.queue.submit([encoder.finish()]);
        }
        Ok(draws)
    }

    /// `None` while there is nothing to show.
    fn cast_player(
        &self,
        id: PlayerId,
        view: &View,
        [first, end]: [UVec2; 2],
        shadow_level: Option<u32>,
    ) -> Result<Option<PlayerCast>, RenderError> {
        let (player, clip, on_device, index_to_world) = self.parts_of(id)?;
        let Some(showing) = player.showing().filter(|_| self.is_in_step()) else { return Ok(None) };
        let (mut play, &ClipLookOnDevice { channels, lit, .. }) = (on_device.play, on_device);
        let (next, share) = showing.blend.unwrap_or((showing.frame, 0.0));
        let strength = if player.strength > 0.0 { player.strength.min(1e6) } else { 0.0 };
        let frames = [(showing.frame, strength * (1.0 - share)), (next, strength * share)];
        let Some((pool, locations)) = self.place_fields(player.clip(), frames, channels, &mut play.fields) else {
            return Ok(None);
        };

        let mut sampling = Sampling::new(view, clip.octree(), index_to_world)?;
        sampling.finest_level = sampling.finest_level.max(showing.finest_level);
        sampling.coarsest_level = sampling.coarsest_level.max(showing.finest_level);
        let body =
            Body { octree: *clip.octree(), index_to_world, texel_bias: clip.texel_format().1, frame: showing.frame };
        let mut params = Params::new(view, &body, (locations[0].root, pool), on_device.knots.as_ref(), &sampling)?;
        params.restrict_to((first, end - first));

        let mut shadows = None;
        if let ClipLook::Fire(fire) = &on_device.look {
            play.aim(fire.towards_light, index_to_world.matrix3, view.step_voxels);
            shadows = shadow_level.map(|level| {
                let frames = [0, 1].map(|field| (frames[field].0, frames[field].1, locations[field].changed_frame));
                let size = play.cast_shadows_in(level.max(showing.finest_level), clip.octree());
                (size, Lighting { frames, axes: index_to_world.matrix3, look_revision: on_device.revision })
            });
        }
        let blend = player.playhead.is_blending() || showing.blend.is_some();
        let fields = Fields { blend, shadows: shadows.is_some(), ..on_device.fields };
        let may_be_nan = clip.info().voxel_type.is_float() && locations.iter().any(|location| location.summary.has_nan);
        let variant = Variant { fields, ..Variant::new(pool, on_device.knots.as_ref(), lit, may_be_nan) };
        let (_, bindings) = self.bind(&params, pool, &on_device.buffer);
        Ok(Some(PlayerCast { variant, bindings, play, ramps: on_device.ramps.clone(), shadows }))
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

    /// Records the pass that casts its shadows into `encoder`, if they have changed.
    fn draw_of(
        &mut self,
        id: PlayerId,
        cast: PlayerCast,
        target: Target,
        encoder: &mut Option<wgpu::CommandEncoder>,
    ) -> Draw {
        let PlayerCast { variant, bindings, play, ramps, shadows } = cast;
        let (uniforms, device) =
            (self.filled_buffer("volpage player", bytemuck::bytes_of(&play), BufferUsages::UNIFORM), &self.gpu.device);
        let bind = |layout, grid| {
            bind_group(
                device,
                layout,
                [
                    uniforms.as_entire_binding(),
                    BindingResource::TextureView(&ramps),
                    BindingResource::TextureView(grid),
                ],
            )
        };
        let taken = shadows.map(|(size, lighting)| {
            (size, self.light_grids.take(device, (id, play.shadow_level), size, lighting, self.gpu.frame))
        });
        let pipeline = self.pipelines.draw(variant, Subject::Player, target, false);
        if let Some((size, (grid, true))) = &taken {
            let cast_shadows = self.pipelines.compute(variant, Pass::Shadows);
            let mut pass = encoder
                .get_or_insert_with(|| device.create_command_encoder(&Default::default()))
                .begin_compute_pass(&Default::default());
            pass.set_pipeline(&cast_shadows);
            pass.set_bind_group(0, &bindings, &[]);
            pass.set_bind_group(1, &bind(&self.pipelines.shadows_layout, grid), &[]);
            pass.dispatch_workgroups(size.x.div_ceil(GROUP_SIDE), size.y.div_ceil(GROUP_SIDE), size.z);
        }
        let grid = taken.as_ref().map_or(&self.light_grids.unused, |(_, (grid, _))| grid);
        Draw(Some(Recorded {
            placement: Some(bind(&self.pipelines.player_layout, grid)),
            ..Recorded::cover(pipeline, bindings)
        }))
    }
}

/// Whether some pixels see a player.
pub(super) enum Seen {
    Not,
    With { shadow_level: Option<u32> },
}

use glam::{DVec3, Vec3, Vec4};
use rayon::prelude::*;
use volpage_octree::{BrickId, Region};
use volpage_scene::{ClipPlane, FireLook, Roi, Sampling, Smoke};
use volpage_store::SourceError;

use crate::bricks::{Brick, Bricks};
use crate::choice::Chooser;
use crate::steps::{Path, Step, Track};

/// The glow is worked out for this many even steps of a flame's values.
const GLOW_STEPS: usize = 1024;

/// Marches the rays of one view through fire and smoke.
pub(crate) struct FireMarcher<'a> {
    bricks: &'a Bricks<'a>,
    look: &'a FireLook,
    sampling: Sampling,
    clip_planes: Vec<ClipPlane>,
    rois: Vec<Roi>,
    glows: Vec<Vec3>,
    /// The share of the light that reaches each voxel of one level.
    light: Option<Brick>,
}

impl<'a> FireMarcher<'a> {
    pub(crate) fn new(
        bricks: &'a Bricks<'a>,
        look: &'a FireLook,
        sampling: Sampling,
        shadow_level: Option<u32>,
    ) -> Result<Self, SourceError> {
        let glows = look.flame.iter().flat_map(|flame| {
            let [cold, hot] = flame.values;
            (0..=GLOW_STEPS).map(move |at| {
                flame.glow(cold + (hot - cold) * at as f64 / GLOW_STEPS as f64) * flame.brightness * flame.tint
            })
        });
        let clip_planes = look.clip_planes.iter().flatten().copied().collect();
        let rois = look.rois.iter().flatten().copied().collect();
        let mut marcher = Self { bricks, look, sampling, clip_planes, rois, glows: glows.collect(), light: None };
        marcher.light =
            look.smoke.zip(shadow_level).map(|(smoke, level)| marcher.cast_shadows(smoke, level)).transpose()?;
        Ok(marcher)
    }

    fn track(&self, channel: u32) -> Track<'a> {
        let range = self.bricks.source.info().channels[channel as usize].range();
        Track::new(Chooser::new(self.bricks, channel, self.look.tolerated_error(channel, range)))
    }

    /// From each voxel's centre, a ray goes towards the light in strides of the level's shortest voxel edge.
    fn cast_shadows(&self, smoke: Smoke, level: u32) -> Result<Brick, SourceError> {
        let octree = &self.bricks.octree;
        let stride = f64::from(1u32 << level);
        let length = self.bricks.source.info().spacing().min_element() * stride;
        let step = self.sampling.world_to_voxel.transform_vector3(self.look.towards_light.normalize() * length);
        let is_inside =
            |position: &DVec3| position.cmpge(DVec3::ZERO).all() && position.cmplt(octree.dims().as_dvec3()).all();
        let voxel_to_world = self.sampling.world_to_voxel.inverse();
        // The share of the stride around a position that the clip planes leave.
        let kept = |position: DVec3| {
            let ends = [-0.5, 0.5].map(|side| voxel_to_world.transform_point3(position + step * side).extend(1.0));
            let shares = self.clip_planes.iter().map(|plane| {
                let [a, b] = ends.map(|end| plane.equation().dot(end));
                (a.max(b) / (a - b).abs()).clamp(0.0, 1.0)
            });
            shares.fold(1.0, f64::min) as f32
        };
        let light_at = |track: &mut Track, centre: DVec3| {
            let mut positions = (0..).map(|taken| centre + step * (f64::from(taken) + 0.5)).take_while(is_inside);
            let sum = positions.try_fold(0.0, |sum, position| {
                Ok::<_, SourceError>(sum + smoke.extinction(track.value(position, level)?) * kept(position))
            })?;
            Ok(FireLook::light_through(sum * length as f32))
        };
        let region = Region::whole(octree.level_dims(level));
        let voxels: Vec<_> = region.cells().collect();
        let values = voxels.par_iter().map_init(
            || self.track(smoke.channel),
            |track, voxel| light_at(track, ((voxel.as_dvec3() + 0.5) * stride).min(octree.dims().as_dvec3() - 0.5)),
        );
        let values = values.collect::<Result<_, SourceError>>()?;
        Ok(Brick { id: BrickId::new(level, region.min), region, values, is_labels: false })
    }

    /// The premultiplied light along a ray.
    pub(crate) fn march(&self, path: &Path) -> Result<Vec4, SourceError> {
        let Self { look, sampling, .. } = self;
        let mut smoke = look.smoke.map(|smoke| (smoke, self.track(smoke.channel)));
        let mut emitting = look.emitting_channel().map(|channel| self.track(channel));
        let phase =
            look.smoke.map_or(1.0, |smoke| smoke.phase(path.ray.direction.dot(look.towards_light.normalize()) as f32));
        let mut colour = Vec4::ZERO;
        let span = path.span(&self.clip_planes, f64::INFINITY);
        for step in path.steps(span, None, &self.rois) {
            let Step { position, level, length, .. } = step?;
            let mut emission = Vec3::ZERO;
            let mut extinction = 0.0;
            if let Some((smoke, track)) = &mut smoke {
                extinction = smoke.extinction(track.value(position, level)?);
                let lit =
                    self.light.as_ref().and_then(|light| light.sample(position / f64::from(1u32 << light.id.level)));
                emission += extinction * smoke.colour * (look.light * phase * lit.unwrap_or(1.0) as f32 + look.ambient);
            }
            if let Some(track) = &mut emitting {
                let value = track.value(position, level)?;
                if let Some(flame) = look.flame {
                    let heat = (value - flame.values[0]) / (flame.values[1] - flame.values[0]);
                    emission += self.glows[((heat * GLOW_STEPS as f64 + 0.5) as usize).min(GLOW_STEPS)];
                }
                emission += look.glow.map_or(Vec3::ZERO, |glow| glow.radiance * value.max(0.0) as f32);
            }
            // The path's length, each part of it weighed by how much of its light gets out.
            let length = (length * sampling.step_length) as f32;
            let seen = if extinction * length > 1e-20 { -(-extinction * length).exp_m1() / extinction } else { length };
            colour += emission.extend(extinction) * seen * (1.0 - colour.w);
            if colour.w >= Sampling::OPAQUE {
                break;
            }
        }
        Ok(colour)
    }
}

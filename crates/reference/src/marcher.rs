use glam::{DVec3, DVec4, Vec4};
use volpage_octree::{Look, Ray, Sampling};
use volpage_store::{Channel, SourceError};

use crate::bricks::{Brick, Bricks};
use crate::steps::{Step, Track, steps};

/// Marches the rays of one view.
pub(crate) struct Marcher<'a> {
    pub(crate) bricks: &'a Bricks<'a>,
    pub(crate) channel_index: u32,
    pub(crate) channel: &'a Channel,
    pub(crate) look: &'a Look,
    pub(crate) sampling: Sampling,
    pub(crate) step_voxels: f64,
}

impl Marcher<'_> {
    /// The premultiplied colour along a ray.
    pub(crate) fn march(&self, ray: Ray) -> Result<Vec4, SourceError> {
        let Self { bricks, sampling, .. } = self;
        let (mut colour, mut track) = (DVec4::ZERO, Track::new(bricks, self.channel_index));
        for Step { position, level, length } in steps(sampling, bricks.octree.dims().as_dvec3(), ray) {
            if colour.w >= Sampling::OPAQUE.into() {
                break;
            }
            let (brick, at) = track.brick(position, level)?;
            let Some(value) = brick.sample(at) else { continue };
            let sample = self.look.transfer.evaluate(self.channel.physical(value)).as_dvec4();
            if sample.w > 0.0 {
                let opacity = 1.0 - (1.0 - sample.w).powf(length * self.step_voxels);
                let brightness = if self.look.lit { self.brightness(brick, at, value, ray.direction) } else { 1.0 };
                colour += (sample.truncate() * brightness).extend(1.0) * opacity * (1.0 - colour.w);
            }
        }
        Ok(colour.as_vec4())
    }

    /// Diffuse light from the eye, fading to unlit where the gradient is faint.
    fn brightness(&self, brick: &Brick, at: DVec3, value: f64, direction: DVec3) -> f64 {
        let beside = |offset: DVec3| brick.sample(at + offset * f64::from(Sampling::GRADIENT_REACH)).unwrap_or(value);
        let gradient = DVec3::from(DVec3::AXES.map(|axis| beside(axis) - beside(-axis))) * self.channel.scale;
        let Some(normal) = (self.sampling.world_to_voxel.matrix3.transpose() * gradient).try_normalize() else {
            return 1.0;
        };
        let ambient = f64::from(Sampling::AMBIENT);
        let lit = ambient + (1.0 - ambient) * normal.dot(direction).abs();
        1.0 + (lit - 1.0) * gradient.length() / (gradient.length() + self.look.faint_gradient())
    }
}

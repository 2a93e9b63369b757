use std::sync::Arc;

use glam::{DVec3, DVec4, Vec4};
use volpage_octree::{BrickId, Look, Ray, Sampling};
use volpage_store::{Channel, SourceError};

use crate::bricks::{Brick, Bricks};

/// Marches the rays of one view.
pub(crate) struct Marcher<'a> {
    pub(crate) bricks: &'a Bricks<'a>,
    pub(crate) channel: &'a Channel,
    pub(crate) look: &'a Look,
    pub(crate) sampling: Sampling,
    pub(crate) step_voxels: f64,
}

impl Marcher<'_> {
    /// The premultiplied colour along a ray.
    pub(crate) fn march(&self, ray: Ray) -> Result<Vec4, SourceError> {
        let Self { bricks, sampling, .. } = self;
        let origin = sampling.world_to_voxel.transform_point3(ray.origin);
        let step = sampling.world_to_voxel.transform_vector3(ray.direction * sampling.step_length);
        let Some((enter, exit)) = clip(origin, step, bricks.octree.dims().as_dvec3()) else { return Ok(Vec4::ZERO) };

        let (mut colour, mut cursor) = (DVec4::ZERO, 0.0);
        let mut latest: Option<Arc<Brick>> = None;
        while cursor < exit - enter && colour.w < Sampling::OPAQUE.into() {
            let level = sampling.level_at(enter + cursor);
            let stride = f64::from(1u32 << level);
            let length = stride.min(exit - enter - cursor);
            let at = (origin + step * (enter + cursor + length / 2.0)) / stride;
            cursor += stride;

            let voxel = at.as_uvec3().min(bricks.octree.level_dims(level) - 1);
            let id = BrickId::new(level, voxel >> bricks.octree.brick_size().edge().ilog2());
            let brick = match &mut latest {
                Some(brick) if brick.id == id => brick,
                other => other.insert(bricks.get(id)?),
            };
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

/// The steps at which a ray enters and leaves the box from zero to `dims`. It starts no earlier than its origin.
fn clip(origin: DVec3, step: DVec3, dims: DVec3) -> Option<(f64, f64)> {
    let (mut enter, mut exit) = (0.0, f64::INFINITY);
    for axis in 0..3 {
        if step[axis] != 0.0 {
            let [low, high] = [0.0, dims[axis]].map(|face| (face - origin[axis]) / step[axis]);
            (enter, exit) = (low.min(high).max(enter), low.max(high).min(exit));
        } else if !(0.0..dims[axis]).contains(&origin[axis]) {
            return None;
        }
    }
    (enter < exit && exit.is_finite()).then_some((enter, exit))
}

//! Where a ray takes its samples, and the brick that each is in.

use std::sync::Arc;

use glam::DVec3;
use volpage_octree::{BrickId, Ray, Sampling};
use volpage_store::SourceError;

use crate::bricks::{Brick, Bricks};

pub(crate) struct Step {
    /// In voxel space.
    pub(crate) position: DVec3,
    pub(crate) level: u32,
    /// In steps.
    pub(crate) length: f64,
}

/// The samples of a ray through a volume of `dims` voxels, front to back.
pub(crate) fn steps(sampling: &Sampling, dims: DVec3, ray: Ray) -> impl Iterator<Item = Step> {
    let origin = sampling.world_to_voxel.transform_point3(ray.origin);
    let step = sampling.world_to_voxel.transform_vector3(ray.direction * sampling.step_length);
    let ((enter, exit), mut cursor) = (clip(origin, step, dims).unwrap_or_default(), 0.0);
    std::iter::from_fn(move || {
        let level = sampling.level_at(enter + cursor);
        let length = f64::from(1u32 << level).min(exit - enter - cursor);
        let position = origin + step * (enter + cursor + length / 2.0);
        cursor += f64::from(1u32 << level);
        (length > 0.0).then_some(Step { position, level, length })
    })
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

/// Follows a ray through one channel, and keeps the brick that it is in.
pub(crate) struct Track<'a> {
    bricks: &'a Bricks<'a>,
    channel: u32,
    latest: Option<Arc<Brick>>,
}

impl<'a> Track<'a> {
    pub(crate) fn new(bricks: &'a Bricks<'a>, channel: u32) -> Self {
        Self { bricks, channel, latest: None }
    }

    /// The brick of `level` at a position in voxel space, and that position in voxels of the level.
    pub(crate) fn brick(&mut self, position: DVec3, level: u32) -> Result<(&Brick, DVec3), SourceError> {
        let (octree, at) = (&self.bricks.octree, position / f64::from(1u32 << level));
        let id =
            BrickId::new(level, at.as_uvec3().min(octree.level_dims(level) - 1) >> octree.brick_size().edge().ilog2());
        let brick = match self.latest.take() {
            Some(brick) if brick.id == id => brick,
            _ => self.bricks.get(self.channel, id)?,
        };
        Ok((self.latest.insert(brick), at))
    }

    /// The physical value there. NaN where there is none.
    pub(crate) fn value(&mut self, position: DVec3, level: u32) -> Result<f64, SourceError> {
        let channel = &self.bricks.source.info().channels[self.channel as usize];
        self.brick(position, level)
            .map(|(brick, at)| brick.sample(at).map_or(f64::NAN, |value| channel.physical(value)))
    }
}

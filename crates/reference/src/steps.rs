//! Where a ray takes its samples, and the brick that each is in.

use std::sync::Arc;

use glam::{DVec3, DVec4};
use volpage_octree::{BrickId, ClipPlane, Ray, Sampling, View};
use volpage_store::SourceError;

use crate::bricks::{Brick, Bricks};

pub(crate) struct Step {
    /// In voxel space.
    pub(crate) position: DVec3,
    pub(crate) level: u32,
    /// From the ray's origin to the position, and the length of the interval that it stands for, in steps.
    pub(crate) distance: f64,
    pub(crate) length: f64,
}

/// The steps from its origin at which a ray enters and leaves something.
#[derive(Clone, Copy)]
pub(crate) struct Span {
    pub(crate) enter: f64,
    pub(crate) exit: f64,
    /// The cosine between the ray and the plane that it enters by.
    pub(crate) facing: f64,
}

/// One pixel's ray through a volume.
pub(crate) struct Path<'a> {
    pub(crate) ray: Ray,
    sampling: &'a Sampling,
    phase: f64,
    /// In the volume's box, and between the near and far planes.
    whole: Span,
}

impl<'a> Path<'a> {
    pub(crate) fn new(view: &View, pixel: glam::UVec2, sampling: &'a Sampling, dims: DVec3) -> Self {
        let ray = view.camera.ray(pixel.as_dvec2() + 0.5, view.size);
        let per_distance = (ray.direction.dot(view.camera.forward()) * sampling.step_length).recip();
        let [enter, exit] = view.near_and_far().map(|distance| distance * per_distance);
        let mut path =
            Self { ray, sampling, phase: view.sample_phase(pixel), whole: Span { enter, exit, facing: 1.0 } };
        let to_world = glam::DMat4::from(sampling.world_to_voxel).transpose();
        let faces = (0..3).flat_map(|axis| [DVec3::AXES[axis].extend(0.0), (-DVec3::AXES[axis]).extend(dims[axis])]);
        path.whole = faces.fold(path.whole, |span, face| path.cut(span, to_world * face));
        path
    }

    fn cut(&self, span: Span, plane: DVec4) -> Span {
        let (side, rate) = (plane.dot(self.ray.origin.extend(1.0)), plane.truncate().dot(self.ray.direction));
        let crossing = -side / rate / self.sampling.step_length;
        match rate {
            0.0 if side < 0.0 => Span { exit: f64::NEG_INFINITY, ..span },
            ..0.0 => Span { exit: span.exit.min(crossing), ..span },
            _ if rate > 0.0 && crossing > span.enter => {
                Span { enter: crossing, facing: rate / plane.truncate().length(), ..span }
            }
            _ => span,
        }
    }

    /// The part that `planes` leave, up to `stop`.
    pub(crate) fn span(&self, planes: &[ClipPlane], stop: f64) -> Span {
        let span = Span { exit: self.whole.exit.min(stop), ..self.whole };
        planes.iter().fold(span, |span, plane| self.cut(span, plane.equation()))
    }

    /// In voxel space.
    pub(crate) fn position(&self, distance: f64) -> DVec3 {
        let Self { ray, sampling, .. } = self;
        sampling.world_to_voxel.transform_point3(ray.origin + ray.direction * distance * sampling.step_length)
    }

    /// The samples from `enter` to `exit`, front to back.
    pub(crate) fn steps(&self, enter: f64, exit: f64) -> impl Iterator<Item = Step> {
        let mut cursor = 0.0;
        std::iter::from_fn(move || {
            let level = self.sampling.level_at(enter + cursor);
            let length = f64::from(1u32 << level).min(exit - enter - cursor);
            let distance = enter + cursor + length * self.phase;
            cursor += f64::from(1u32 << level);
            (length > 0.0 && exit.is_finite()).then(|| Step {
                position: self.position(distance),
                level,
                distance,
                length,
            })
        })
    }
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

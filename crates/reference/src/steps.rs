//! Where a ray takes its samples, and the brick that each is in.

use std::sync::Arc;

use glam::{DAffine3, DVec3, DVec4};
use volpage_octree::{BrickId, BrickSize};
use volpage_scene::{ClipPlane, Ray, Roi, Sampling, View};
use volpage_store::SourceError;

use crate::bricks::Brick;
use crate::choice::Chooser;
use crate::regions::Crossings;

pub(crate) struct Step {
    /// The sample's position in voxel space.
    pub(crate) position: DVec3,
    pub(crate) level: u32,
    /// From the ray's origin to the position, and the length of the interval that it stands for, in steps.
    pub(crate) distance: f64,
    pub(crate) length: f64,
    /// The interval's length, were it not cut short.
    pub(crate) stride: f64,
    /// From the ray's origin to the start of the interval.
    pub(crate) start: f64,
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
    /// The span in the volume's box, and between the near and far planes.
    whole: Span,
    /// The corners of the part whose samples it takes, in voxel space.
    part: Option<[DVec3; 2]>,
}

impl<'a> Path<'a> {
    pub(crate) fn new(view: &View, pixel: glam::UVec2, sampling: &'a Sampling, dims: DVec3) -> Self {
        let ray = view.camera.ray(pixel.as_dvec2() + 0.5, view.size);
        let per_distance = (ray.direction.dot(view.camera.forward()) * sampling.step_length).recip();
        let [enter, exit] = view.near_and_far().map(|distance| distance * per_distance);
        let whole = Span { enter, exit, facing: 1.0 };
        let part = view.part_bounds(dims.as_uvec3());
        let mut path = Self { ray, sampling, phase: view.sample_phase(pixel), whole, part };
        path.whole = path.within(whole, [DVec3::ZERO, dims]);
        if part
            .map(|[min, max]| path.within(path.whole, [min - 0.5, max + 0.5]))
            .is_some_and(|near| near.enter >= near.exit)
        {
            path.whole.exit = f64::NEG_INFINITY;
        }
        path
    }

    /// The part of `span` that is in a box in voxel space.
    fn within(&self, span: Span, [min, max]: [DVec3; 2]) -> Span {
        let to_world = glam::DMat4::from(self.sampling.world_to_voxel).transpose();
        let faces =
            (0..3).flat_map(|axis| [DVec3::AXES[axis].extend(-min[axis]), (-DVec3::AXES[axis]).extend(max[axis])]);
        faces.fold(span, |span, face| self.cut(span, to_world * face))
    }

    fn cut(&self, span: Span, plane: DVec4) -> Span {
        let side = plane.dot(self.ray.origin.extend(1.0));
        let rate = plane.truncate().dot(self.ray.direction);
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

    /// The part of the whole line that is in a box, which `to_world` makes of the cube from -0.5 to 0.5.
    pub(crate) fn through_box(&self, to_world: DAffine3) -> Span {
        let pull_back = glam::DMat4::from(to_world.inverse()).transpose();
        let faces = DVec3::AXES.into_iter().flat_map(|axis| [axis, -axis]).map(|inward| pull_back * inward.extend(0.5));
        let line = Span { enter: f64::NEG_INFINITY, exit: f64::INFINITY, facing: 1.0 };
        faces.fold(line, |span, face| self.cut(span, face))
    }

    /// The position in voxel space at so many steps from the ray's origin.
    pub(crate) fn position(&self, distance: f64) -> DVec3 {
        let Self { ray, sampling, .. } = self;
        sampling.world_to_voxel.transform_point3(ray.origin + ray.direction * distance * sampling.step_length)
    }

    /// The samples of a span, front to back. Where `chooser` finds a brick that is good enough, they take its stride.
    pub(crate) fn steps(
        &self,
        span: Span,
        mut chooser: Option<Chooser>,
        rois: &[Roi],
    ) -> impl Iterator<Item = Result<Step, SourceError>> {
        let Span { enter, exit, .. } = span;
        let regions = Crossings::new(self, rois, span);
        // A run of samples has one level and one stride.
        let mut cursor = 0.0;
        let mut run_end = 0.0;
        let mut level = 0;
        let mut stride = 1.0;
        let is_own = move |step: &Result<Step, SourceError>| match (step, self.part) {
            (Ok(step), Some([min, max])) => step.position.cmpge(min).all() && step.position.cmplt(max).all(),
            _ => true,
        };
        let all = std::iter::from_fn(move || {
            let left = exit - enter - cursor;
            if !(left > 0.0 && exit.is_finite()) {
                return None;
            }
            if cursor >= run_end {
                let start = enter + cursor;
                let shell_level = self.sampling.level_at(start);
                let face;
                (level, face) = regions.piece_at(start, shell_level);
                let room = left.min(face - start);
                stride = f64::from(1u32 << level);
                run_end = cursor + stride;
                if let Some(chooser) = &mut chooser {
                    match chooser.choose(self.position(start + stride.min(room) * self.phase), level) {
                        Ok(brick) if brick.level > level => {
                            let size = chooser.bricks.octree.brick_size();
                            let end = self.last_start_in(size, brick, level, level == shell_level).min(exit);
                            run_end = cursor + ((end - enter - cursor) / stride).ceil().max(1.0) * stride;
                            stride = f64::from(1u32 << brick.level);
                        }
                        Ok(_) => {}
                        Err(error) => return Some(Err(error)),
                    }
                }
                if room < left {
                    run_end = run_end.min(cursor + room);
                }
            }
            let length = stride.min(run_end - cursor).min(left);
            let start = enter + cursor;
            let distance = start + length * self.phase;
            cursor = run_end.min(cursor + stride);
            Some(Ok(Step { position: self.position(distance), level, distance, length, stride, start }))
        });
        all.skip_while(move |step| !is_own(step)).take_while(is_own)
    }

    /// An interval of `level` that starts before this distance has its sample not past `brick`, and is in that
    /// level's shell unless a region has given it the level.
    fn last_start_in(&self, size: BrickSize, brick: BrickId, level: u32, is_in_shell: bool) -> f64 {
        let Self { ray, sampling, .. } = self;
        let step = sampling.world_to_voxel.transform_vector3(ray.direction * sampling.step_length);
        let edge = f64::from(size.edge()) * f64::from(1u32 << brick.level);
        let stride = f64::from(1u32 << level);
        let far_side = (brick.position.as_dvec3() + DVec3::from(step.cmpgt(DVec3::ZERO))) * edge;
        let sides = DVec3::select(step.cmpeq(DVec3::ZERO), DVec3::INFINITY, (far_side - self.position(0.0)) / step);
        let ends = is_in_shell && level < sampling.coarsest_level;
        let shell = if ends { 2.0 * stride * sampling.shell_steps } else { f64::INFINITY };
        shell.min(sides.min_element() - self.phase * stride)
    }
}

/// Follows a ray through one channel, and keeps the brick that it is in.
pub(crate) struct Track<'a> {
    chooser: Chooser<'a>,
    latest: Option<Arc<Brick>>,
}

impl<'a> Track<'a> {
    pub(crate) fn new(chooser: Chooser<'a>) -> Self {
        Self { chooser, latest: None }
    }

    /// The brick that answers for `level` at a position in voxel space, and that position in voxels of its own level.
    pub(crate) fn brick(&mut self, position: DVec3, level: u32) -> Result<(&Brick, DVec3), SourceError> {
        let id = self.chooser.choose(position, level)?;
        let brick = match self.latest.take() {
            Some(brick) if brick.id == id => brick,
            _ => self.chooser.bricks.get(self.chooser.channel, id)?,
        };
        Ok((self.latest.insert(brick), position / f64::from(1u32 << id.level)))
    }

    /// The physical value there. NaN where there is none.
    pub(crate) fn value(&mut self, position: DVec3, level: u32) -> Result<f64, SourceError> {
        let channel = &self.chooser.bricks.source.info().channels[self.chooser.channel as usize];
        self.brick(position, level)
            .map(|(brick, at)| brick.sample(at).map_or(f64::NAN, |value| channel.physical(value)))
    }
}

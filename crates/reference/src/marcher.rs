use glam::{DVec3, DVec4, Vec4};
use volpage_scene::{Inside, Look, Sampling, Style};
use volpage_store::{Channel, SourceError};

use crate::bricks::Brick;
use crate::choice::Chooser;
use crate::steps::{Path, Step, Track};

/// The ends of intervals that are nearer than this many steps count as the same.
const TOUCHING_STEPS: f64 = 1e-6;

/// The stretch of a ray that one sample stands for, in steps from the ray's origin.
#[derive(Clone, Copy)]
struct Interval {
    start: f64,
    end: f64,
    /// The light and the extinction for each shortest voxel edge.
    medium: DVec4,
}

impl Interval {
    const BEFORE_ALL: Self = Self { start: f64::NEG_INFINITY, end: f64::NEG_INFINITY, medium: DVec4::ZERO };
}

/// One channel with its look.
pub(crate) struct Shown<'a> {
    pub(crate) chooser: Chooser<'a>,
    pub(crate) channel: &'a Channel,
    pub(crate) look: &'a Look,
}

/// Marches the rays of one view through any number of channels.
pub(crate) struct Marcher<'a> {
    pub(crate) shown: Vec<Shown<'a>>,
    pub(crate) sampling: Sampling,
    pub(crate) step_voxels: f64,
}

impl Marcher<'_> {
    /// The premultiplied colour along a ray: maxima over media, over the nearest isosurface.
    pub(crate) fn march(&self, path: &Path) -> Result<Vec4, SourceError> {
        let mut stop = f64::INFINITY;
        let mut solid = DVec4::ZERO;
        for shown in &self.shown {
            if let Some(hit) = self.meet_surface(path, shown)?.filter(|&(distance, _)| distance < stop) {
                (stop, solid) = hit;
            }
        }
        let mut light = DVec3::ZERO;
        let mut through = 1.0;
        for shown in self.shown.iter().filter(|shown| shown.look.style == Style::MaximumIntensity) {
            let sample = shown.look.transfer.evaluate(self.maximum(path, shown, stop)?).as_dvec4();
            light += sample.truncate() * sample.w;
            through *= 1.0 - sample.w;
        }
        let media = self.blend(path, stop)?;
        Ok((light.extend(1.0 - through) + (media + solid * (1.0 - media.w)) * through).as_vec4())
    }

    /// The intervals of one channel's own samples, from the front to the back.
    fn intervals(&self, path: &Path, shown: &Shown, stop: f64) -> impl Iterator<Item = Result<Interval, SourceError>> {
        let span = path.span(&shown.look.clip_planes, stop);
        let mut track = Track::new(shown.chooser);
        path.steps(span, Some(shown.chooser), &shown.look.rois).map(move |step| {
            let Step { position, level, start, length, .. } = step?;
            let (brick, at) = track.brick(position, level)?;
            let mut medium = DVec4::ZERO;
            if let Some(value) = brick.sample(at) {
                let sample = shown.look.transfer.evaluate(shown.channel.physical(value)).as_dvec4();
                if sample.w > 0.0 {
                    let brightness = self.brightness(shown, (brick, level), at, value, path);
                    medium = (sample.truncate() * brightness).extend(1.0) * (-(-sample.w).ln_1p()).min(1e9);
                }
            }
            Ok(Interval { start, end: start + length, medium })
        })
    }

    /// Each channel's medium is even along each of its own intervals. Where those overlap, the media add up.
    fn blend(&self, path: &Path, stop: f64) -> Result<DVec4, SourceError> {
        let blended = self.shown.iter().filter(|shown| shown.look.style == Style::Blend);
        let mut channels: Vec<_> =
            blended.map(|shown| (self.intervals(path, shown, stop), Some(Interval::BEFORE_ALL))).collect();
        let mut colour = DVec4::ZERO;
        let mut at = f64::NEG_INFINITY;
        while colour.w < Sampling::OPAQUE.into() {
            let mut end = f64::INFINITY;
            let mut medium = DVec4::ZERO;
            for (intervals, present) in &mut channels {
                while present.is_some_and(|interval| interval.end <= at + TOUCHING_STEPS) {
                    *present = intervals.next().transpose()?;
                }
                match *present {
                    Some(interval) if interval.start <= at + TOUCHING_STEPS => {
                        medium += interval.medium;
                        end = end.min(interval.end);
                    }
                    Some(interval) => end = end.min(interval.start),
                    None => {}
                }
            }
            if end == f64::INFINITY {
                break;
            }
            if medium.w > 0.0 {
                colour += medium / medium.w * -(-medium.w * (end - at) * self.step_voxels).exp_m1() * (1.0 - colour.w);
            }
            at = end;
        }
        Ok(colour)
    }

    /// The greatest physical value, or NaN.
    fn maximum(&self, path: &Path, shown: &Shown, stop: f64) -> Result<f64, SourceError> {
        let span = path.span(&shown.look.clip_planes, stop);
        let mut track = Track::new(shown.chooser);
        path.steps(span, Some(shown.chooser), &shown.look.rois).try_fold(f64::NAN, |most, step| {
            Ok(most.max(step.and_then(|step| track.value(step.position, step.level))?))
        })
    }

    /// The steps to the channel's isosurface, if it has one that the ray meets, and the colour there.
    fn meet_surface(&self, path: &Path, shown: &Shown) -> Result<Option<(f64, DVec4)>, SourceError> {
        let Style::Isosurface { value: surface, inside } = shown.look.style else { return Ok(None) };
        let span = path.span(&shown.look.clip_planes, f64::INFINITY);
        let mut track = Track::new(shown.chooser);
        let is_solid = |value: f64| if inside == Inside::Above { value >= surface } else { value <= surface };
        for step in path.steps(span, Some(shown.chooser), &shown.look.rois) {
            let Step { position, level, distance, stride, .. } = step?;
            if !is_solid(track.value(position, level)?) {
                continue;
            }
            let mut before = (distance - stride).max(span.enter);
            let mut after = distance;
            for _ in 0..Sampling::SURFACE_HALVINGS {
                let middle = before.midpoint(after);
                *(if is_solid(track.value(path.position(middle), level)?) { &mut after } else { &mut before }) = middle;
            }
            let (brick, at) = track.brick(path.position(after), level)?;
            let value = brick.sample(at).unwrap_or(shown.channel.stored(surface));
            let is_cap = before == span.enter && shown.look.is_lit;
            let brightness =
                if is_cap { diffuse(span.facing) } else { self.brightness(shown, (brick, level), at, value, path) };
            let colour = shown.look.transfer.evaluate(shown.channel.physical(value)).truncate().as_dvec3();
            return Ok(Some((after, (colour * brightness).extend(1.0))));
        }
        Ok(None)
    }

    /// Diffuse light from the eye, fading to unlit where the gradient is faint. The brick answers for `level`.
    fn brightness(&self, shown: &Shown, (brick, level): (&Brick, u32), at: DVec3, value: f64, path: &Path) -> f64 {
        if !shown.look.is_lit {
            return 1.0;
        }
        let beside = |offset: DVec3| match shown.channel.is_labels {
            true => f64::from(brick.sample(at + offset) == Some(value)),
            false => brick.sample(at + offset * f64::from(Sampling::GRADIENT_REACH)).unwrap_or(value),
        };
        let gradient = DVec3::from(DVec3::AXES.map(|axis| beside(axis) - beside(-axis))) * shown.channel.scale;
        let Some(normal) = (self.sampling.world_to_voxel.matrix3.transpose() * gradient).try_normalize() else {
            return 1.0;
        };
        let faint = if shown.channel.is_labels { 0.0 } else { shown.look.faint_gradient() };
        let faint = faint * f64::from(1u32 << (brick.id.level - level));
        1.0 + (diffuse(normal.dot(path.ray.direction)) - 1.0) * gradient.length() / (gradient.length() + faint)
    }
}

fn diffuse(cosine: f64) -> f64 {
    let ambient = f64::from(Sampling::AMBIENT);
    ambient + (1.0 - ambient) * cosine.abs()
}

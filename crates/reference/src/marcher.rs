use glam::{DVec3, DVec4, Vec4};
use volpage_scene::{Inside, Look, Sampling, Style};
use volpage_store::{Channel, SourceError};

use crate::bricks::Brick;
use crate::choice::Chooser;
use crate::regions::Crossings;
use crate::steps::{Path, Span, Step, Track};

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
            light = light + sample.truncate() * sample.w;
            through = through * (1.0 - sample.w);
        }
        let media = self.blend(path, stop)?;
        Ok((light.extend(1.0 - through) + (media + solid * (1.0 - media.w)) * through).as_vec4())
    }

    /// Each channel adds light and extinction to a sample. Sampling starts anew wherever one begins or ends.
    fn blend(&self, path: &Path, stop: f64) -> Result<DVec4, SourceError> {
        let blended = self.shown.iter().filter(|shown| shown.look.style == Style::Blend);
        let mut parts: Vec<_> = blended
            .map(|shown| (shown, path.span(&shown.look.clip_planes, stop), Track::new(shown.chooser)))
            .filter(|(_, span, _)| span.enter < span.exit)
            .collect();
        let mut cuts: Vec<_> = parts.iter().flat_map(|(_, span, _)| [span.enter, span.exit]).collect();
        cuts.sort_by(f64::total_cmp);
        let mut colour = DVec4::ZERO;
        // Channels that are mixed share their samples, which then keep their level's stride.
        let media = self.shown.iter().filter(|shown| !matches!(shown.look.style, Style::Isosurface { .. }));
        let alone = parts.first().filter(|_| media.count() == 1).map(|(shown, ..)| shown.chooser);
        let crossings: Vec<_> =
            parts.iter().map(|(shown, span, _)| Crossings::new(path, &shown.look.rois, *span)).collect();
        for step in cuts.windows(2).flat_map(|cut| path.steps(cut[0], cut[1], alone, &crossings)) {
            let step @ Step { position, distance, length, .. } = step?;
            let mut medium = DVec4::ZERO;
            let is_there = |((_, span, _), _): &(&mut (_, Span, _), _)| (span.enter..span.exit).contains(&distance);
            for ((shown, _, track), regions) in parts.iter_mut().zip(&crossings).filter(is_there) {
                let level = step.level_in(regions);
                let (brick, at) = track.brick(position, level)?;
                let Some(value) = brick.sample(at) else { continue };
                let sample = shown.look.transfer.evaluate(shown.channel.physical(value)).as_dvec4();
                if sample.w > 0.0 {
                    let brightness = self.brightness(shown, (brick, level), at, value, path);
                    medium += (sample.truncate() * brightness).extend(1.0) * (-(-sample.w).ln_1p()).min(1e9);
                }
            }
            if medium.w > 0.0 {
                colour += medium / medium.w * -(-medium.w * length * self.step_voxels).exp_m1() * (1.0 - colour.w);
            }
            if colour.w >= Sampling::OPAQUE.into() {
                break;
            }
        }
        Ok(colour)
    }

    /// The greatest physical value, or NaN.
    fn maximum(&self, path: &Path, shown: &Shown, stop: f64) -> Result<f64, SourceError> {
        let span = path.span(&shown.look.clip_planes, stop);
        let mut track = Track::new(shown.chooser);
        let regions = [Crossings::new(path, &shown.look.rois, span)];
        path.steps(span.enter, span.exit, Some(shown.chooser), &regions).try_fold(f64::NAN, |most, step| {
            Ok(most.max(step.and_then(|step| track.value(step.position, step.level))?))
        })
    }

    /// The steps to the channel's isosurface, if it has one that the ray meets, and the colour there.
    fn meet_surface(&self, path: &Path, shown: &Shown) -> Result<Option<(f64, DVec4)>, SourceError> {
        let Style::Isosurface { value: surface, inside } = shown.look.style else { return Ok(None) };
        let span = path.span(&shown.look.clip_planes, f64::INFINITY);
        let mut track = Track::new(shown.chooser);
        let is_solid = |value: f64| if inside == Inside::Above { value >= surface } else { value <= surface };
        let regions = [Crossings::new(path, &shown.look.rois, span)];
        for step in path.steps(span.enter, span.exit, Some(shown.chooser), &regions) {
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

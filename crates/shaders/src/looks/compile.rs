//! A look as the shaders take it: over one asset's stored values.

use bytemuck::Zeroable;
use glam::{Vec3, Vec4};
use half::f16;
use volpage_brick_cache::TexelFormat;
use volpage_brick_cache::store::{Channel, VolumeInfo};
use volpage_scene::{ClipLook, ClipPlane, FireLook, Look, Roi, Smoke, Style};

use super::knots::Knots;
use crate::uniforms::{Knot, Params};
use crate::variant::Switches;
use crate::{Asset, Instance};

/// The texels in a row of [`Palette::ramps`](super::Palette::ramps).
pub const RAMP_TEXELS: usize = 256;

/// A fire look's row of ramps, in `f16`.
pub(super) type Ramp = [[u16; 4]; RAMP_TEXELS];

pub(crate) struct CompiledLook {
    pub(crate) asset: Asset,
    pub(crate) look: ClipLook,
    /// No two looks, and no two versions of one, have the same revision.
    pub(crate) revision: u64,
    pub(crate) clip_planes: Vec<ClipPlane>,
    pub(crate) rois: Vec<Roi>,
    pub(crate) switches: Switches,
    /// The uniforms that the look alone decides.
    pub(super) params: Params,
    /// A transfer function's knots. A fire look has none.
    pub(super) knots: Vec<Knot>,
    pub(super) ramp: Option<Box<Ramp>>,
}

impl CompiledLook {
    /// The asset has every channel that the look names. `format` is that of its texels, with their bias.
    pub(super) fn new(
        asset: Asset,
        look: ClipLook,
        revision: u64,
        info: &VolumeInfo,
        format: (TexelFormat, f32),
    ) -> Self {
        let clip_planes = look.clip_planes();
        let rois = look.rois();
        let switches =
            Switches::NONE.with(Switches::CLIPPED, !clip_planes.is_empty()).with(Switches::REGIONS, !rois.is_empty());
        let params = Params::uncut();
        let mut compiled = Self {
            asset,
            look: look.clone(),
            revision,
            clip_planes,
            rois,
            switches,
            params,
            knots: Vec::new(),
            ramp: None,
        };
        match &look {
            ClipLook::Fire(fire) => compiled.set_fire(fire, info),
            ClipLook::Transfer(channel, look) => compiled.set_transfer(look, &info.channels[*channel as usize], format),
            other => unreachable!("{other:?} cannot be drawn"),
        }
        compiled
    }

    fn set_transfer(&mut self, look: &Look, channel: &Channel, format: (TexelFormat, f32)) {
        self.switches = (self.switches | Switches::TRANSFER)
            .with(Switches::LIT, look.is_lit && look.style != Style::MaximumIntensity)
            .with(Switches::LABELS, channel.is_labels)
            .with(Switches::SURFACE, matches!(look.style, Style::Isosurface { .. }))
            .with(Switches::MAXIMUM, look.style == Style::MaximumIntensity);
        let Knots { knots, first_value, buckets_per_value, faint_gradient, sign, surface_value } =
            Knots::new(look, channel, format);
        self.params = Params {
            albedo: [1.0; 3],
            extinction: 1.0,
            knot_count: knots.len() as u32,
            knots: std::array::from_fn(|index| inline_knot(&knots, index)),
            first_value,
            buckets_per_value,
            faint_gradient,
            sign,
            surface_value,
            ..self.params
        };
        self.knots = knots;
    }

    fn set_fire(&mut self, look: &FireLook, info: &VolumeInfo) {
        let edge = info.spacing().min_element();
        let params = &mut self.params;
        let mut ramp = [Vec4::ZERO; RAMP_TEXELS];
        if let Some(smoke) = look.smoke {
            let channel = &info.channels[smoke.channel as usize];
            let unit = smoke_unit(&smoke, channel);
            self.switches = (self.switches | Switches::SMOKE)
                .with(Switches::SMOKE_HAS_CURVE, channel.curve.is_some())
                .with(Switches::SHADOWS, look.shadow_voxels > 0);
            params.smoke_map = linear_map(ramp_span(channel, [smoke.clear_value, smoke.clear_value + 1.0]));
            params.extinction = (f64::from(smoke.density) * edge * unit).min(1e30) as f32;
            params.albedo = smoke.colour.into();
            params.light = look.light.into();
            params.ambient = look.ambient.into();
            params.anisotropy = smoke.anisotropy;
            for (code, texel) in ramp.iter_mut().enumerate() {
                texel.w = ((channel.physical(code as f64) - smoke.clear_value) / unit).clamp(0.0, 1.0) as f32;
            }
        }
        if let Some(index) = look.emitting_channel() {
            let channel = &info.channels[index as usize];
            // Under a curve a glow is not linear in the stored value, so the ramp holds it too.
            let (ramp_glow, linear_glow) = if channel.curve.is_some() { (look.glow, None) } else { (None, look.glow) };
            if let Some(glow) = linear_glow {
                self.switches = self.switches | Switches::GLOW;
                params.glow_map = linear_map(ramp_span(channel, [0.0, 1.0]));
                params.glow = (glow.radiance * edge as f32).into();
            }
            if look.flame.is_some() || ramp_glow.is_some() {
                let [start, end] = ramp_span(channel, look.flame.map_or([0.0, 1.0], |flame| flame.values));
                let radiances: [Vec3; RAMP_TEXELS] = std::array::from_fn(|texel| {
                    let value = channel.physical(start + (end - start) * texel as f64 / 255.0);
                    let flame =
                        look.flame.map_or(Vec3::ZERO, |flame| flame.glow(value) * flame.tint * flame.brightness);
                    flame + ramp_glow.map_or(Vec3::ZERO, |glow| glow.radiance * value.max(0.0) as f32)
                });
                let peak = radiances.iter().fold(Vec3::splat(1e-30), |peak, &radiance| peak.max(radiance));
                for (texel, radiance) in ramp.iter_mut().zip(radiances) {
                    *texel = (radiance / peak).extend(texel.w);
                }
                self.switches = self.switches | Switches::FLAME;
                params.flame_map = linear_map([start, end]);
                params.emission = (peak * edge as f32).into();
            }
        }
        self.ramp = Some(Box::new(ramp.map(|texel| texel.to_array().map(|part| f16::from_f32(part).to_bits()))));
    }

    pub(crate) fn fire(&self) -> Option<&FireLook> {
        if let ClipLook::Fire(fire) = &self.look { Some(fire) } else { None }
    }

    pub(crate) fn transfer(&self) -> Option<&Look> {
        if let ClipLook::Transfer(_, look) = &self.look { Some(look) } else { None }
    }

    pub(crate) fn knot_count(&self) -> u32 {
        self.params.knot_count
    }

    /// The channel that absorbs and the one that glows. A look with only one gets it twice, and one with none `None`.
    pub(crate) fn channels(&self) -> Option<[u32; 2]> {
        let [absorbing, emitting] = match &self.look {
            ClipLook::Transfer(channel, _) => [Some(*channel), None],
            _ => [self.fire()?.smoke.map(|smoke| smoke.channel), self.fire()?.emitting_channel()],
        };
        Some([absorbing.or(emitting)?, emitting.or(absorbing)?])
    }

    /// The look's uniforms under an instance's multipliers, and a player's `strength`.
    pub(crate) fn params_for(&self, instance: &Instance, strength: f32) -> Params {
        let scaled = |colour: [f32; 3], by: Vec3| (Vec3::from(colour) * by).min(Vec3::splat(1e30)).into();
        let emitted = instance.tint * instance.brightness;
        // A player's strength thins media, and leaves a maximum as it is.
        let strength = if self.switches.has(Switches::MAXIMUM) { 1.0 } else { strength };
        Params {
            albedo: scaled(
                self.params.albedo,
                if self.switches.has(Switches::TRANSFER) { emitted } else { instance.tint },
            ),
            extinction: (self.params.extinction * instance.density * strength).min(1e30),
            emission: scaled(self.params.emission, emitted * strength),
            glow: scaled(self.params.glow, emitted * strength),
            ..self.params
        }
    }
}

/// A knot as the uniforms hold it, with its colour as the change from the knot before. Past the last it has no effect.
fn inline_knot(knots: &[Knot], index: usize) -> Knot {
    let Some(&knot) = knots.get(index) else { return Knot::zeroed() };
    let before = index.checked_sub(1).map_or(Vec4::ZERO, |before| Vec4::from(knots[before].colour).with_w(0.0));
    Knot { colour: (Vec4::from(knot.colour) - before).into(), ..knot }
}

/// Takes the first of two stored values to 0 and the second to 1, as `(value - x) * y`.
fn linear_map([start, end]: [f64; 2]) -> [f32; 2] {
    [start as f32, (end - start).recip().clamp(-1e37, 1e37) as f32]
}

/// The stored values at the ends of a ramp: those of two physical ones, or all codes where there is a curve.
fn ramp_span(channel: &Channel, physical: [f64; 2]) -> [f64; 2] {
    if channel.curve.is_some() { [0.0, 255.0] } else { physical.map(|value| channel.stored(value)) }
}

/// How far above its clear value smoke is when the shader sees it as 1.
fn smoke_unit(smoke: &Smoke, channel: &Channel) -> f64 {
    channel.curve.as_ref().map_or(1.0, |curve| (curve[255] - smoke.clear_value).max(f64::MIN_POSITIVE))
}

//! The uniforms of one player's draw, and the part of them that its clip's look decides.

use bytemuck::{Pod, Zeroable};
use glam::{DMat3, DVec3, UVec3, Vec3, Vec4};
use half::f16;
use volpage_brick_cache::store::{Channel, VolumeInfo};
use volpage_scene::{FireLook, Smoke};

pub(crate) const RAMP_TEXELS: usize = 256;

/// A fire's row of `ramps` in `clip.wgsl`, in `f16`.
pub(crate) type Ramps = [[u16; 4]; RAMP_TEXELS];

/// `Field` in `clip.wgsl`.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Field {
    pub(crate) pick: [f32; 4],
    pub(crate) top_page: u32,
    pub(crate) weight: f32,
    pub(crate) padding: [f32; 2],
}

/// `Play` in `clip.wgsl`. A test holds the two against each other.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Play {
    pub(crate) fields: [Field; 4],
    pub(crate) smoke_map: [f32; 2],
    pub(crate) flame_map: [f32; 2],
    pub(crate) lit_colour: [f32; 3],
    pub(crate) extinction: f32,
    pub(crate) ambient_colour: [f32; 3],
    pub(crate) anisotropy: f32,
    pub(crate) emission: [f32; 3],
    pub(crate) shadow_level: u32,
    pub(crate) light_step: [f32; 3],
    pub(crate) ramp_row: f32,
    pub(crate) light_cosine: [f32; 4],
    pub(crate) light_corner: [f32; 4],
    pub(crate) light_size: [f32; 4],
    pub(crate) per_light_texel: [f32; 4],
}

fn padded(vector: DVec3) -> [f32; 4] {
    vector.as_vec3().extend(0.0).to_array()
}

impl Play {
    pub(crate) fn of_fire(look: &FireLook, info: &VolumeInfo) -> Self {
        let edge = info.spacing().min_element();
        let mut play = Self::zeroed();
        let map = |[start, end]: [f64; 2]| [start as f32, (end - start).recip().clamp(-1e37, 1e37) as f32];
        if let Some(smoke) = look.smoke {
            let channel = &info.channels[smoke.channel as usize];
            play.smoke_map = map(ramp_span(channel, [smoke.clear_value, smoke.clear_value + 1.0]));
            play.extinction = (f64::from(smoke.density) * edge * smoke_unit(&smoke, channel)).min(1e30) as f32;
            [play.lit_colour, play.ambient_colour] =
                [look.light, look.ambient].map(|light| (light * smoke.colour).into());
            play.anisotropy = smoke.anisotropy;
        }
        if let Some(flame) = look.flame {
            play.flame_map = map(ramp_span(&info.channels[flame.channel as usize], flame.values));
            play.emission = (flame.tint * flame.brightness * edge as f32).into();
        }
        play
    }

    /// Sets where the light is. `axes` take a voxel's edges into the scene.
    pub(crate) fn aim(&mut self, towards_light: DVec3, axes: DMat3, step_voxels: f64) {
        let towards = towards_light.normalize();
        let edge = axes.x_axis.length().min(axes.y_axis.length()).min(axes.z_axis.length());
        self.light_step = (axes.inverse() * towards * edge).as_vec3().to_array();
        self.light_cosine = padded(axes.transpose() * towards / (edge * step_voxels));
    }

    /// Its light grid has `size` texels from `corner` on, in a texture of `whole`.
    pub(crate) fn find_light_at(&mut self, corner: UVec3, size: UVec3, whole: UVec3) {
        [self.light_corner, self.light_size, self.per_light_texel] =
            [corner.as_dvec3(), size.as_dvec3(), whole.as_dvec3().recip()].map(padded);
    }
}

/// The stored values at the ends of a ramp: those of two physical ones, or all codes where there is a curve.
fn ramp_span(channel: &Channel, physical: [f64; 2]) -> [f64; 2] {
    if channel.curve.is_some() { [0.0, 255.0] } else { physical.map(|value| channel.stored(value)) }
}

/// How far above its clear value smoke is when the shader sees it as 1.
fn smoke_unit(smoke: &Smoke, channel: &Channel) -> f64 {
    channel.curve.as_ref().map_or(1.0, |curve| (curve[255] - smoke.clear_value).max(f64::MIN_POSITIVE))
}

pub(crate) fn ramps(look: &FireLook, info: &VolumeInfo) -> Ramps {
    std::array::from_fn(|texel| {
        let glow = look.flame.map_or(Vec3::ZERO, |flame| {
            let channel = &info.channels[flame.channel as usize];
            let [start, end] = ramp_span(channel, flame.values);
            flame.glow(channel.physical(start + (end - start) * texel as f64 / 255.0))
        });
        let smoke = look.smoke.map_or(0.0, |smoke| {
            let channel = &info.channels[smoke.channel as usize];
            ((channel.physical(texel as f64) - smoke.clear_value) / smoke_unit(&smoke, channel)).clamp(0.0, 1.0)
        });
        Vec4::from((glow, smoke as f32)).to_array().map(|part| f16::from_f32(part).to_bits())
    })
}

//! One draw for instances that overlap. `mixture.wgsl` says how it marches.

use bytemuck::{Pod, Zeroable};
use glam::{UVec2, Vec2};
use volpage_scene::View;
use wgpu::BufferUsages;

use super::cast::Cast;
use super::clips::play::Play;
use super::device::require;
use super::draw::Recorded;
use super::params::Params;
use super::pipelines::Subject;
use super::variant::{Switches, Variant};
use super::{RenderError, Renderer, Target, wgpu};

/// The ramps, the light grids and the scene's depth.
const TEXTURES_BESIDE_POOLS: u64 = 3;

/// `Member` in `mixture.wgsl`. A test holds the two against each other.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Member {
    pub(crate) params: Params,
    pub(crate) play: Play,
    pub(crate) pixels: [f32; 4],
    pub(crate) bounds: [f32; 2],
    pub(crate) origin: f32,
    pub(crate) steps_per_unit: f32,
}

impl Member {
    fn new(cast: &Cast, lead: &Cast, view: &View) -> Self {
        let in_units = |depth: f64| ((depth - lead.rays.origin_depth) / lead.rays.step_length) as f32;
        let [first, end] = cast.params.pixels().map(|pixel| pixel.as_vec2() - view.size.as_vec2() / 2.0);
        let [near, far] = cast.rays.depth_bounds.map(in_units);
        // They only spare work, so they leave room for rounding.
        let margin = 1e-3 * near.abs().max(far.abs());
        Self {
            params: cast.params,
            play: cast.play,
            pixels: [first.x, first.y, end.x, end.y],
            bounds: (Vec2::new(near, far) + Vec2::new(-margin, margin)).to_array(),
            origin: in_units(cast.rays.origin_depth),
            steps_per_unit: (lead.rays.step_length / cast.rays.step_length) as f32,
        }
    }
}

impl Renderer {
    pub(crate) fn draw_mixture(
        &mut self,
        casts: &[&Cast],
        view: &View,
        target: &Target,
        encoder: &mut Option<wgpu::CommandEncoder>,
    ) -> Result<Recorded, RenderError> {
        let mut pools: Vec<_> = casts.iter().map(|cast| cast.pool).collect();
        pools.sort_by_key(|pool| (self.pool(*pool).access, pool.0));
        pools.dedup();
        let limits = self.gpu.device.limits();
        let textures = TEXTURES_BESIDE_POOLS + 2 * pools.len() as u64;
        require([(
            "max_sampled_textures_per_shader_stage",
            limits.max_sampled_textures_per_shader_stage.into(),
            textures,
        )])?;

        // Floats are finest around the nearest.
        let nearest = casts.iter().min_by(|a, b| a.rays.origin_depth.total_cmp(&b.rays.origin_depth));
        let lead = *nearest.expect("a mixture has members");
        let mut members: Vec<_> = casts.iter().map(|cast| Member::new(cast, lead, view)).collect();
        let mut params = lead.params;
        let mut sure = lead.params.switches;
        let mut maybe = Switches::default();
        let mut pixels = [UVec2::MAX, UVec2::ZERO];
        let mut grids = Vec::new();
        for (member, cast) in members.iter_mut().zip(casts) {
            member.params.pool = pools.iter().take_while(|&&pool| pool != cast.pool).count() as u32;
            sure.0 = sure.0 & cast.params.switches.0;
            maybe.0 = maybe.0 | cast.params.switches.0;
            pixels = [pixels[0].min(cast.params.pixels()[0]), pixels[1].max(cast.params.pixels()[1])];
            let [near, far] = cast.rays.depth_bounds.map(|depth| (depth / lead.rays.step_length) as f32);
            let bounds = params.depth_bounds;
            params.depth_bounds = [bounds[0].min(near), bounds[1].max(far)];
            grids.extend(self.light_grid(cast, encoder).map(|grid| (grid, &mut member.play)));
        }
        let atlas = self.gpu.light_grids.gather(&self.gpu.device, grids, self.gpu.frame, encoder)?;
        members.sort_by(|a, b| a.bounds[0].total_cmp(&b.bounds[0]));
        params.set_pixels(pixels);

        // Those with fewer knots have the rest as ramps that never start.
        let counts = || {
            casts
                .iter()
                .filter(|cast| cast.params.switches.has(Switches::TRANSFER))
                .map(|cast| cast.params.inline_knots())
        };
        let inline_knots = counts().max().filter(|_| counts().all(|count| count > 0)).unwrap_or(0);
        let accesses = pools.iter().map(|&pool| self.pool(pool).access).collect();
        let variant = Variant { pools: accesses, sure, maybe: maybe.with(sure, false), inline_knots };
        let (_, volumes) = self.bind_pools(&params, &pools, &variant);
        let members = self.gpu.filled("volpage mixture", &members, BufferUsages::STORAGE);
        let own = self.bind_play(&self.gpu.pipelines.mixture_layout, &members, &atlas);
        self.cover((Subject::Mixture, variant), (volumes, Some(own)), view, target)
    }
}

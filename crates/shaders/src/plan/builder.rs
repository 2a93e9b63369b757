//! Turns batches into passes: chooses their pipelines, and lays out their uniforms and bindings.

use bytemuck::Zeroable;
use glam::{UVec2, UVec3, Vec2};
use volpage_brick_cache::Pager;
use volpage_brick_cache::policy::PoolId;
use volpage_scene::View;

use super::batches::Batch;
use super::drawable::Drawable;
use super::light_grids::GridRequest;
use super::{IsCompiled, Planner};
use crate::uniforms::{GROUP_SIDE, MAX_UNIFORM_INSTANCES, Params, RaySetup, Viewport};
use crate::variant::{InstanceCount, Needs, Switches};
use crate::{
    DepthRead, GridId, Pass, PassList, PassTarget, Pipeline, Preparation, Program, RenderError, Resource, TexelAccess,
    Variant, Work, require_limits,
};

/// The ramps, the light grid and the scene's depth.
const TEXTURES_BESIDE_POOLS: u64 = 3;
const FEW_INSTANCES_BYTES: u64 = (MAX_UNIFORM_INSTANCES * size_of::<Params>()) as u64;

pub(super) struct PassBuilder<'a> {
    pub(super) planner: &'a mut Planner,
    pub(super) list: PassList,
    pager: &'a Pager,
    view: &'a View,
    target: &'a PassTarget,
    is_compiled: IsCompiled<'a>,
    /// The switches that the passes add to those of their instances.
    pub(super) switches: Switches,
}

/// A batch whose instances' uniforms are in the list.
pub(super) struct BoundBatch {
    pipeline: Pipeline,
    /// The resources of group 0.
    instances: Vec<Resource>,
    grid: Option<GridId>,
    /// The viewport of each of the batch's rectangles.
    pub(super) viewports: Vec<Viewport>,
}

impl<'a> PassBuilder<'a> {
    pub(super) fn new(
        planner: &'a mut Planner,
        pager: &'a Pager,
        view: &'a View,
        target: &'a PassTarget,
        is_compiled: IsCompiled<'a>,
    ) -> Self {
        let switches = Switches::NONE.with(Switches::DEPTH, target.takes_media_depth);
        Self { planner, list: PassList::default(), pager, view, target, is_compiled, switches }
    }

    pub(super) fn finish(self, outcome: Result<(), RenderError>) -> Result<PassList, RenderError> {
        outcome.inspect_err(|_| self.planner.light_grids.clear()).map(|()| self.list)
    }

    /// Adds a draw for each of a batch's rectangles.
    pub(super) fn draw(&mut self, program: Program, batch: &Batch) -> Result<(), RenderError> {
        let bound = self.bind(program, batch)?;
        for viewport in &bound.viewports {
            self.push(&bound, viewport, None, rectangles(&bound, 1));
        }
        Ok(())
    }

    /// Adds a pass. `own` is the binding that its program adds to group 1.
    pub(super) fn push(&mut self, bound: &BoundBatch, viewport: &Viewport, own: Option<Resource>, work: Work) {
        let pass = self.pass(bound, viewport, own, work);
        self.list.passes.push(pass);
    }

    fn pass(&mut self, bound: &BoundBatch, viewport: &Viewport, own: Option<Resource>, work: Work) -> Pass {
        let viewport = Resource::Uniforms(self.list.push_uniforms(&[*viewport]));
        let grid = bound.grid.map_or(Resource::Placeholder(TexelAccess::Filterable), Resource::Grid);
        let shared = [viewport, Resource::Ramps, grid].into_iter().chain(own).collect();
        let depth = Vec::from_iter((bound.pipeline.depth_read != DepthRead::Never).then_some(Resource::SceneDepth));
        Pass { pipeline: bound.pipeline.clone(), bindings: [bound.instances.clone(), shared, depth], work }
    }

    /// Chooses a batch's pipeline, casts its shadows, and adds its instances' uniforms.
    pub(super) fn bind(&mut self, program: Program, batch: &Batch) -> Result<BoundBatch, RenderError> {
        let mut members = batch.members.clone();
        members.sort_by(|a, b| a.rays.depth_bounds[0].total_cmp(&b.rays.depth_bounds[0]));
        let needs: Vec<_> = members.iter().map(|member| member.needs.with(self.switches, true)).collect();
        let (pipeline, pools) = match members[..] {
            [only] => (self.single_pipeline(program, needs[0]), vec![only.pool]),
            _ => self.mixture_pipeline(program, &members, &needs)?,
        };

        // Floats are finest around the nearest instance.
        let setups: Vec<_> = members.iter().map(|member| &member.rays).collect();
        let nearest = *setups.iter().min_by(|a, b| a.origin_depth.total_cmp(&b.origin_depth)).expect("it has members");
        let mut params: Vec<_> = members.iter().map(|member| self.member_params(member, nearest, &pools)).collect();
        let grid = self.cast_shadows(&members, &mut params)?;
        let viewport = |&pixels| Viewport {
            depth_scale: self.target.depth_scale.into(),
            ..Viewport::new(self.view, nearest, &setups, pixels)
        };
        let viewports = batch.rectangles.iter().map(viewport).collect();
        let instances = self.instance_bindings(&pipeline.variant, &params, &pools);
        Ok(BoundBatch { pipeline, instances, grid, viewports })
    }

    fn single_pipeline(&self, program: Program, needs: Needs) -> Pipeline {
        let [best, general] = [needs, needs.widened()]
            .map(|needs| Pipeline::new(program, Variant::single(needs), self.target.depth_read));
        if !(self.is_compiled)(&best) && (self.is_compiled)(&general) { general } else { best }
    }

    /// A pipeline for instances that overlap, and the pools that it binds.
    fn mixture_pipeline(
        &self,
        program: Program,
        members: &[&Drawable],
        needs: &[Needs],
    ) -> Result<(Pipeline, Vec<PoolId>), RenderError> {
        let (pools, variant) = self.planner.mixture_variant(members.iter().map(|member| member.pool), needs)?;
        let pipeline = |variant| Pipeline::new(program, variant, self.target.depth_read);
        let best = pipeline(variant);
        if (self.is_compiled)(&best) {
            return Ok((best, pools));
        }
        let general = self
            .planner
            .general_mixtures
            .iter()
            .filter(|(bound, variant)| pools.iter().all(|pool| bound.contains(pool)) && variant.covers(needs));
        let mut general = general.map(|(bound, variant)| (pipeline(variant.clone()), bound.clone()));
        Ok(general.find(|(pipeline, _)| (self.is_compiled)(pipeline)).unwrap_or((best, pools)))
    }

    /// A member's uniforms, measured against those of the pass's `nearest` instance.
    fn member_params(&self, member: &Drawable, nearest: &RaySetup, pools: &[PoolId]) -> Params {
        let in_units = |depth: f64| ((depth - nearest.origin_depth) / nearest.step_length) as f32;
        let (scale, shift) = self.view.camera.pixel_map(self.view.size);
        let off_axis = |pixel: UVec2| ((pixel.as_dvec2() - self.view.size.as_dvec2() / 2.0) * scale + shift).as_vec2();
        let [a, b] = member.rays.pixels.map(off_axis);
        let bounds = Vec2::from(member.rays.depth_bounds.map(in_units));
        Params {
            pixels: [a.x.min(b.x), a.y.min(b.y), a.x.max(b.x), a.y.max(b.y)],
            // The bounds only spare work, so they leave room for rounding.
            bounds: (bounds + Vec2::new(-1e-3, 1e-3) * bounds.abs()).into(),
            origin_units: in_units(member.rays.origin_depth),
            steps_per_unit: (nearest.step_length / member.rays.step_length) as f32,
            switches: member.needs.switches,
            pool: pools.iter().take_while(|&&pool| pool != member.pool).count() as u32,
            ..member.params
        }
    }

    fn instance_bindings(&mut self, variant: &Variant, params: &[Params], pools: &[PoolId]) -> Vec<Resource> {
        let mut range = self.list.push_uniforms(params);
        if variant.instances == InstanceCount::Few {
            range.end = range.start + FEW_INSTANCES_BYTES;
        }
        let textures = pools.iter().zip(&variant.pools).flat_map(|(&pool, &access)| {
            if self.pager.pool_layout(pool).slots == UVec3::ZERO {
                [access, TexelAccess::Integer].map(Resource::Placeholder)
            } else {
                [Resource::Texels(pool), Resource::Cells(pool)]
            }
        });
        let buffers = [Resource::Uniforms(range), Resource::PageTable, Resource::Feedback, Resource::Knots];
        buffers.into_iter().chain([Resource::Sampler]).chain(textures).collect()
    }

    /// The texture with the members' light grids, if they have any. Each one's uniforms are told where its grid is.
    fn cast_shadows(&mut self, members: &[&Drawable], params: &mut [Params]) -> Result<Option<GridId>, RenderError> {
        let mut own_grid = |member: &&Drawable| Some(self.light_grid(member.shadows.as_ref()?, member.pool));
        let own: Vec<_> = members.iter().map(&mut own_grid).collect();
        let mut distinct: Vec<_> = own.iter().flatten().copied().collect();
        distinct.sort_by_key(|grid| grid.number);
        distinct.dedup();
        if distinct.is_empty() {
            return Ok(None);
        }
        let max_edge = self.planner.profile.max_texture_edge_3d;
        let (texture, corners) = self.planner.light_grids.gather(&distinct, max_edge, &mut self.list.preparations)?;
        for (params, grid) in params.iter_mut().zip(own) {
            if let Some(index) = distinct.iter().position(|&other| Some(other) == grid) {
                params.set_light_grid(corners[index], distinct[index].size, texture.size);
            }
        }
        Ok(Some(texture))
    }

    /// The grid for a request. If its contents have changed, the pass that fills it is added.
    pub(super) fn light_grid(&mut self, request: &GridRequest, pool: PoolId) -> GridId {
        let (grid, is_stale) = self.planner.light_grids.take(request);
        if is_stale {
            let pipeline = self.single_pipeline(Program::LightGrid, request.needs);
            let instances = self.instance_bindings(&pipeline.variant, &[request.params], &[pool]);
            let bound = BoundBatch { pipeline, instances, grid: None, viewports: Vec::new() };
            let groups = grid.size.truncate().map(|side| side.div_ceil(GROUP_SIDE)).extend(grid.size.z);
            let pass = self.pass(&bound, &Viewport::zeroed(), Some(Resource::Grid(grid)), Work::Dispatch(groups));
            self.list.preparations.push(Preparation::Compute(pass));
        }
        grid
    }
}

/// The work of drawing a viewport's rectangle `times` over. On the edge of a mesh, a multisampled pixel casts two rays.
pub(super) fn rectangles(bound: &BoundBatch, times: u32) -> Work {
    Work::Rectangles(times * if bound.pipeline.depth_read == DepthRead::PerSample { 2 } else { 1 })
}

impl Planner {
    /// The variant for instances that overlap, whose pools and needs come in one order, and the pools that it binds.
    pub(super) fn mixture_variant(
        &self,
        pools: impl Iterator<Item = PoolId>,
        needs: &[Needs],
    ) -> Result<(Vec<PoolId>, Variant), RenderError> {
        let mut pools: Vec<_> = needs.iter().map(|needs| needs.access).zip(pools.map(|pool| pool.0)).collect();
        pools.sort_unstable();
        pools.dedup();
        let textures = TEXTURES_BESIDE_POOLS + 2 * pools.len() as u64;
        require_limits([(
            "max_sampled_textures_per_shader_stage",
            self.profile.max_sampled_textures.into(),
            textures,
        )])?;
        let are_few = needs.len() <= MAX_UNIFORM_INSTANCES && FEW_INSTANCES_BYTES <= self.profile.max_uniform_bytes;
        let count = if are_few { InstanceCount::Few } else { InstanceCount::Many };
        let variant = Variant::mixture(needs, pools.iter().map(|&(access, _)| access).collect(), count);
        Ok((pools.into_iter().map(|(_, pool)| PoolId(pool)).collect(), variant))
    }
}

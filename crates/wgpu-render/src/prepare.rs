//! Draws for the host's passes, and bindings for its shaders.

use glam::DAffine3;
use volpage_brick_cache::policy::{ProbeId, VolumeId};
use volpage_brick_cache::{Pager, Role};
use volpage_scene::View;
use volpage_shaders::{IsCompiled, PassList, PassTarget, Pipeline, Planner};

use super::pipelines::DrawKey;
use super::{Draw, Instance, LensStyle, RenderError, Renderer, Target, wgpu};

impl Renderer {
    /// Makes a draw of one volume or player from what is resident now. Missing bricks are drawn from their ancestors,
    /// and asked for. Without a [warm-up](Self::warm_up), the first draw with a new kind of volume, look or target
    /// compiles a pipeline.
    ///
    /// Where an instance's shadows have changed, it submits a compute pass that casts them.
    pub fn prepare(
        &mut self,
        instance: impl Into<Instance>,
        view: &View,
        target: impl Into<Target>,
    ) -> Result<Draw, RenderError> {
        let instance = instance.into();
        if self.planner.is_surface(&self.pager, &instance)? {
            self.prepare_surfaces(&[instance], view, target)
        } else {
            self.prepare_media(&[instance], view, target)
        }
    }

    /// As [`prepare`](Self::prepare), for those of `instances` whose look is an isosurface. Record the draw with the
    /// host's opaque meshes, in a pass [with depth](Target::with_depth), which is what puts them in order.
    pub fn prepare_surfaces(
        &mut self,
        instances: &[Instance],
        view: &View,
        target: impl Into<Target>,
    ) -> Result<Draw, RenderError> {
        let _span = tracing::info_span!("Renderer::prepare_surfaces", instances = instances.len()).entered();
        self.draw_planned(view, &target.into(), |planner, pager, target, is_compiled| {
            planner.surfaces(pager, instances, view, target, is_compiled)
        })
    }

    /// As [`prepare`](Self::prepare), for all of `instances` but the isosurfaces, in any order. They are drawn from the
    /// back to the front, and mixed where they overlap. Record the draw after all that is opaque, and let it
    /// [stop at](Target::stopping_at) that depth.
    pub fn prepare_media(
        &mut self,
        instances: &[Instance],
        view: &View,
        target: impl Into<Target>,
    ) -> Result<Draw, RenderError> {
        let _span = tracing::info_span!("Renderer::prepare_media", instances = instances.len()).entered();
        self.draw_planned(view, &target.into(), |planner, pager, target, is_compiled| {
            planner.media(pager, instances, view, target, is_compiled)
        })
    }

    /// The [surfaces](Self::prepare_surfaces) and then the [media](Self::prepare_media) of all [players](Self::players).
    pub fn prepare_players(&mut self, view: &View, target: impl Into<Target>) -> Result<Draw, RenderError> {
        let players = self.players();
        let target = target.into();
        let mut draw = self.prepare_surfaces(&players, view, &target)?;
        draw.0.append(&mut self.prepare_media(&players, view, target)?.0);
        Ok(draw)
    }

    /// Makes a draw of a probe that has been [placed](volpage_brick_cache::Pager::place_probe), in its volume's own look
    /// and from the finest bricks that are resident. Slices and meshes test and write depth, by the view's
    /// `depth_range`; `style` is for the other shapes.
    pub fn prepare_probe(
        &mut self,
        id: ProbeId,
        view: &View,
        style: LensStyle,
        target: impl Into<Target>,
    ) -> Result<Draw, RenderError> {
        self.draw_planned(view, &target.into(), |planner, pager, target, is_compiled| {
            planner.probe(pager, (id, style), view, target, is_compiled)
        })
    }

    /// Makes a debug draw of the bricks that the last update wished for in one of `roles`, as outlines, like figure 9 of
    /// the Octreemizer paper.
    ///
    /// Wished bricks are green at level 0, yellow at 1, orange at 2 and red above. Predicted ones are blue, and paler
    /// with each level. The hull's finest level is violet. A brick that has not yet arrived where it is wanted is dim.
    pub fn prepare_outlines(
        &mut self,
        id: VolumeId,
        view: &View,
        roles: &[Role],
        target: impl Into<Target>,
    ) -> Result<Draw, RenderError> {
        self.draw_planned(view, &target.into(), |planner, pager, target, _| {
            planner.outlines(pager, (id, roles), view, target)
        })
    }

    fn draw_planned(
        &mut self,
        view: &View,
        target: &Target,
        plan: impl FnOnce(&mut Planner, &mut Pager, &PassTarget, IsCompiled) -> Result<PassList, RenderError>,
    ) -> Result<Draw, RenderError> {
        let is_reversed = view.has_reversed_depth();
        let is_compiled = |pipeline: &Pipeline| {
            self.gpu.pipelines.is_compiled(&DrawKey::new(pipeline, target.attachments, is_reversed))
        };
        let list = plan(&mut self.planner, &mut self.pager, &target.for_view(view)?, &is_compiled)?;
        Ok(self.gpu.draw(&list, self.planner.palette(), target, is_reversed))
    }

    /// The layout of a [`wgsl_module`](super::wgsl_module)'s bind group, for the host's pipelines. It takes 4 storage
    /// buffers, 3 textures, a sampler and a uniform buffer of the fragment and compute stages.
    pub fn shader_layout(&self) -> &wgpu::BindGroupLayout {
        &self.gpu.host_layout
    }

    /// The bind group with which a [`wgsl_module`](super::wgsl_module) reads a volume that `transform` places in the
    /// scene. It holds until the next update, which sends the shaders' demand to the pager. Bricks that look large from
    /// `views` are loaded first; with none, the coarse ones are.
    ///
    /// `None` until the volume's root brick is on the GPU, which is from the first update on as a rule.
    pub fn bind_for_shader(
        &mut self,
        id: VolumeId,
        transform: DAffine3,
        views: &[View],
    ) -> Result<Option<wgpu::BindGroup>, RenderError> {
        let planned = self.planner.host_bindings(&self.pager, id, transform, views)?;
        Ok(planned.and_then(|(list, resources)| {
            let uniforms = self.gpu.begin(&list, self.planner.palette())?;
            Some(self.gpu.bind(&self.gpu.host_layout, &resources, &uniforms, None))
        }))
    }
}

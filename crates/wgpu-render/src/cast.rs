//! What it takes to cast one view's rays at one instance, and how that is bound and drawn.

use bytemuck::Zeroable;
use glam::{DAffine3, UVec2};
use volpage_brick_cache::PagerError;
use volpage_brick_cache::policy::{PoolId, Viewpoint, VolumeId};
use volpage_scene::{Sampling, View};
use wgpu::{BindingResource, BufferUsages};

use super::clips::Shadows;
use super::clips::play::{Field, Play};
use super::device::bind_group;
use super::draw::{Recorded, Stopping};
use super::looks::Transfer;
use super::params::{Body, Params, Rays};
use super::pipelines::Subject;
use super::pools::PoolTextures;
use super::variant::{Switches, Variant};
use super::{RenderError, Renderer, Target, wgpu};

pub(crate) struct Cast {
    pub(crate) params: Params,
    pub(crate) rays: Rays,
    pub(crate) pool: PoolId,
    /// A volume has one field.
    pub(crate) play: Play,
    /// For a volume, whose rays report. A player is paged by its sights.
    pub(crate) viewpoint: Option<Viewpoint>,
    pub(crate) shadows: Option<Shadows>,
}

/// Scaling to nothing is a common way to make an effect come and go.
pub(crate) fn is_flat(transform: DAffine3) -> bool {
    transform.is_finite() && transform.matrix3.determinant() == 0.0
}

impl Renderer {
    /// `None` while the volume's root brick is not on the GPU, or it is scaled to nothing.
    pub(crate) fn resident(&self, id: VolumeId, placement: DAffine3) -> Result<Option<Resident<'_>>, RenderError> {
        let volume = self.pager.volume(id).ok_or(PagerError::UnknownVolume(id))?;
        let (transfer, look_revision) = self.looks.volumes.get(&id).ok_or(RenderError::NoLook(id))?;
        let location =
            self.pager.location(id).map(|at| (at.root, at.pool)).filter(|_| self.is_in_step() && !is_flat(placement));
        let Some((root, pool, textures)) =
            location.and_then(|(root, pool)| Some((root, pool, self.gpu.pools.get(pool)?)))
        else {
            return Ok(None);
        };
        let texel_bias = volume.texel_bias();
        let frame = volume.layer().frame;
        let has_nan = volume.has_nan();
        let body = Body {
            octree: *volume.octree(),
            index_to_world: volume.info().index_to_world,
            placement,
            texel_bias,
            frame,
            has_nan,
        };
        let params = Params::new(&body, root, textures, Some(transfer));
        Ok(Some(Resident { body, params, pool, textures, transfer, look_revision: *look_revision }))
    }

    /// `None` while there is nothing to draw.
    pub(crate) fn cast(&mut self, id: VolumeId, placement: DAffine3, view: &View) -> Result<Option<Cast>, RenderError> {
        view.validate()?;
        self.looks.upload(&self.gpu)?;
        let Some(Resident { body, mut params, pool, transfer, look_revision, .. }) = self.resident(id, placement)?
        else {
            return Ok(None);
        };
        let sampling = Sampling::new(view, &body.octree, body.index_to_scene())?;
        let rays = params.aim(view, &body, &sampling, Some(transfer))?;
        let mut play = Play::zeroed();
        params.set_regions(&transfer.look.rois, 0, &body, &rays);
        play.fields[0] = Field { pick: params.texel_pick, top_page: params.top_page, weight: 1.0, ..Field::zeroed() };
        let viewpoint = Some(Viewpoint::new(id, view.as_seen_by_volume(placement), look_revision));
        Ok(Some(Cast { params, rays, pool, play, viewpoint, shadows: None }))
    }

    /// The variant for one cast alone, its uniforms, and group 0.
    pub(crate) fn bind(&mut self, cast: &Cast) -> (Variant, wgpu::Buffer, wgpu::BindGroup) {
        let sure = cast.params.switches;
        let inline_knots = cast.params.inline_knots();
        let variant =
            Variant { pools: vec![self.pool(cast.pool).access], sure, maybe: Switches::default(), inline_knots };
        let (uniforms, group) = self.bind_pools(&cast.params, &[cast.pool], &variant);
        (variant, uniforms, group)
    }

    pub(crate) fn bind_pools(
        &mut self,
        params: &Params,
        pools: &[PoolId],
        variant: &Variant,
    ) -> (wgpu::Buffer, wgpu::BindGroup) {
        let layout = self.gpu.pipelines.pools_layout(&variant.pools);
        let uniforms = self.gpu.filled("volpage view", &[*params], BufferUsages::UNIFORM);
        let textures = pools.iter().map(|&pool| self.pool(pool)).flat_map(|pool| [&pool.texels, &pool.cells]);
        let resources = self.shared_bindings(&uniforms).into_iter().chain(textures.map(BindingResource::TextureView));
        let group = bind_group(&self.gpu.device, &layout, resources);
        (uniforms, group)
    }

    /// The bindings that come before the pools.
    pub(crate) fn shared_bindings<'a>(&'a self, params: &'a wgpu::Buffer) -> [BindingResource<'a>; 5] {
        [
            params.as_entire_binding(),
            self.gpu.pools.page_table.as_entire_binding(),
            self.gpu.feedback.marks.as_entire_binding(),
            self.looks.palette().knots.as_entire_binding(),
            BindingResource::Sampler(&self.gpu.sampler),
        ]
    }

    pub(crate) fn pool(&self, id: PoolId) -> &PoolTextures {
        self.gpu.pools.get(id).expect("a cast is made only from a pool that has textures")
    }

    /// A rectangle over the pixels that the uniforms in the first of `groups` name.
    pub(crate) fn cover(
        &mut self,
        (subject, variant): (Subject, Variant),
        (volumes, own): (wgpu::BindGroup, Option<wgpu::BindGroup>),
        view: &View,
        target: &Target,
    ) -> Result<Recorded, RenderError> {
        let stopping = if subject.casts_rays() { target.stopping()? } else { Stopping::Never };
        let depth = target.scene_depth.as_ref().filter(|_| stopping != Stopping::Never).map(|depth| {
            bind_group(
                &self.gpu.device,
                self.gpu.pipelines.depth_layout(stopping),
                [BindingResource::TextureView(depth)],
            )
        });
        let pipeline =
            self.gpu.pipelines.draw(variant, subject, target.attachments, stopping, view.has_reversed_depth());
        let instances = if matches!(stopping, Stopping::PerSample(_)) { 2 } else { 1 };
        Ok(Recorded {
            pipeline,
            groups: [Some(volumes), own, depth],
            vertices: None,
            indices: None,
            count: 4,
            instances,
        })
    }
}

/// A volume whose root brick is on the GPU.
pub(crate) struct Resident<'a> {
    pub(crate) body: Body,
    /// With no view yet.
    pub(crate) params: Params,
    pub(crate) pool: PoolId,
    pub(crate) textures: &'a PoolTextures,
    pub(crate) transfer: &'a Transfer,
    pub(crate) look_revision: u64,
}

/// All of a view's pixels, as the first and the one past the last.
pub(crate) fn all_pixels(view: &View) -> [UVec2; 2] {
    [UVec2::ZERO, view.size]
}

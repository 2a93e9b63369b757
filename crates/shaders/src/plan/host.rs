//! The bindings with which a host's own shaders sample a volume.

use glam::{DAffine3, DMat4, DVec3};
use volpage_brick_cache::policy::{Viewpoint, VolumeId};
use volpage_brick_cache::{Pager, PagerError};
use volpage_scene::{View, ViewError};

use super::Planner;
use super::subject::Residency;
use crate::uniforms::Frame;
use crate::{Instance, PassList, RenderError, Resource, TexelAccess};

impl Planner {
    /// The resources of a [host's module](crate::wgsl_module) for a volume that `transform` places, and a list with no
    /// passes that has their uniforms. `None` while the volume's root brick is not on the GPU.
    pub fn host_bindings(
        &mut self,
        pager: &Pager,
        id: VolumeId,
        transform: DAffine3,
        views: &[View],
    ) -> Result<Option<(PassList, Vec<Resource>)>, RenderError> {
        views.iter().try_for_each(View::validate)?;
        self.looks.refresh_palette(&self.profile)?;
        let subject = self.subject(pager, &Instance::new(id, transform))?;
        let Some(Residency { mut params, pool, needs, .. }) =
            self.residency(pager, &subject).filter(|_| !subject.is_flat())
        else {
            return Ok(None);
        };
        let index_to_scene = subject.grid.index_to_scene();
        let to_voxels = DAffine3::from_translation(DVec3::splat(0.5)) * index_to_scene.inverse();
        if !to_voxels.is_finite() {
            return Err(ViewError::Transform.into());
        }
        // The host's floats are finest around the scene's origin.
        let anchor = params.anchor_near(to_voxels.translation);
        params.pool = needs.access as u32;
        params.switches = needs.switches;
        let axes = index_to_scene.matrix3;
        let channel = pager.volume(id).ok_or(PagerError::UnknownVolume(id))?.channel();
        let frame = Frame {
            to_voxels: DMat4::from(DAffine3::from_translation(-anchor) * to_voxels).as_mat4().to_cols_array_2d(),
            gain: channel.scale as f32,
            bias: channel.offset as f32,
            has_curve: channel.curve.is_some().into(),
            longest_edge: axes.x_axis.length().max(axes.y_axis.length()).max(axes.z_axis.length()) as f32,
            curve: channel.curve.as_deref().map_or([0.0; 256], |curve| curve.map(|value| value as f32)),
        };

        let mut list = PassList::default();
        let mut resources = vec![Resource::Uniforms(list.push_uniforms(&[params]))];
        resources.extend([Resource::PageTable, Resource::Feedback, Resource::Knots, Resource::Sampler]);
        let texels =
            |access| if access == needs.access { Resource::Texels(pool) } else { Resource::Placeholder(access) };
        resources.extend(TexelAccess::ALL.map(texels));
        resources.push(Resource::Uniforms(list.push_uniforms(&[frame])));

        let revision = subject.look.revision;
        let viewpoints = views.iter().map(|view| Viewpoint::new(id, view.as_seen_by_volume(transform), revision));
        self.viewpoints.get_or_insert_default().extend(viewpoints);
        Ok(Some((list, resources)))
    }
}

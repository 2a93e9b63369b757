//! Draws of sampling geometry, and of the pager's bricks as outlines.

use std::sync::{Arc, Weak};

use glam::{DAffine3, DVec3, Vec3};
use volpage_brick_cache::PagerError;
use volpage_brick_cache::Role;
use volpage_brick_cache::policy::{BrickState, ProbeId, VolumeId};
use volpage_octree::{Mesh, Shape};
use volpage_scene::{Detail, Footprint, View};
use wgpu::BufferUsages;

use super::cast::Cast;
use super::device::bind_group;
use super::draw::Recorded;
use super::pipelines::Subject;
use super::placement::Placement;
use super::variant::Switches;
use super::{Draw, RenderError, Renderer, Target, wgpu};

/// How a lens or a frustum is drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LensStyle {
    /// By rays, which skip what is invisible. They end at the depth that the target [stops at](Target::stopping_at).
    #[default]
    RayCast,
    /// As this many slices that face the eye, with their opacity corrected for their distance. They are tested against
    /// the pass's depth, so they mix rightly with surfaces that were drawn before them.
    Stack(u32),
}

/// A mesh's buffers, for as long as the mesh lives.
pub(crate) struct MeshOnDevice {
    pub(crate) mesh: Weak<Mesh>,
    vertices: wgpu::Buffer,
    indices: wgpu::Buffer,
}

impl Renderer {
    /// Makes a draw of a probe that has been [placed](volpage_brick_cache::Pager::place_probe), in its volume's look
    /// and from the finest bricks that are resident. Slices and meshes test and write depth, by the view's
    /// `depth_range`; `style` is for the other shapes.
    pub fn prepare_probe(
        &mut self,
        id: ProbeId,
        view: &View,
        style: LensStyle,
        target: impl Into<Target>,
    ) -> Result<Draw, RenderError> {
        let probe = self.pager.probe(id).ok_or(RenderError::UnknownProbe(id))?.clone();
        let geometry = &probe.geometry;
        let Some(mut cast) = self.cast(probe.volume, DAffine3::IDENTITY, &view.with_detail(Detail::Level(0)))? else {
            return Ok(Draw::default());
        };
        cast.params.restrict_to(Footprint::new(view, geometry.corners()).bounds());
        cast.params.switches = cast
            .params
            .switches
            .with(Switches::CLIPPED, cast.params.switches.has(Switches::CLIPPED) && geometry.shape.is_solid());
        let mut placement = Placement::new(view, geometry.to_world, cast.rays.to_anchored);
        placement.opaque = self.look(probe.volume).is_some_and(|look| look.has_opaque_surfaces).into();

        let (subject, placement, slices) = match (&geometry.shape, style) {
            (Shape::Mesh(mesh), _) => {
                let MeshOnDevice { vertices, indices, .. } = self.mesh_on_device(mesh);
                let vertices = Some(vertices.clone());
                let indices = Some(indices.clone());
                let count = 3 * mesh.triangles().len() as u32;
                let recorded = self.placed(&cast, &placement, Subject::Mesh, view, &target.into())?;
                return Ok(Draw(vec![Recorded { vertices, indices, count, ..recorded }]));
            }
            (Shape::Slice, _) => (Subject::Slice, placement, 1),
            (_, LensStyle::RayCast) => (Subject::Lens, placement, 1),
            (_, LensStyle::Stack(slices)) => {
                (Subject::Stack, placement.stacked(slices, geometry, view, cast.rays.step_length), slices)
            }
        };
        let Some(placement) = placement.bounded_by(geometry, cast.rays.to_anchored) else { return Ok(Draw::default()) };
        let recorded = self.placed(&cast, &placement, subject, view, &target.into())?;
        Ok(Draw(vec![Recorded { instances: recorded.instances * slices, ..recorded }]))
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
        let Some(cast) = self.cast(id, DAffine3::IDENTITY, view)? else { return Ok(Draw::default()) };
        let volume = self.pager.volume(id).ok_or(PagerError::UnknownVolume(id))?;
        let anchor = -(cast.rays.to_anchored * volume.info().voxel_to_world()).translation;
        let mut wished: Vec<_> =
            self.pager.wished_bricks().filter(|(key, role)| key.volume == id && roles.contains(role)).collect();
        // All the hull's levels at once would be a thicket.
        let hull_level = wished.iter().filter(|(_, role)| *role == Role::Hull).map(|(key, _)| key.brick.level).min();
        wished.retain(|(key, role)| *role != Role::Hull || Some(key.brick.level) == hull_level);
        // What matters most is drawn last.
        wished.reverse();
        let outline = |(key, role): (volpage_brick_cache::policy::BrickKey, Role)| {
            let bounds = volume.octree().bounds(key.brick);
            let state = self.pager.state(key);
            let arrived = state == BrickState::OnGpu || (role == Role::Hull && state == BrickState::InRam);
            // Neighbours share edges, so each is drawn a little inside its own.
            let inset = DVec3::splat(0.03) * bounds.size().as_dvec3();
            let [low, high] =
                [bounds.min.as_dvec3() + inset, bounds.max.as_dvec3() - inset].map(|at| (at - anchor).as_vec3());
            let colour = colour(role, key.brick.level) * if arrived { 1.0 } else { 0.35 };
            (state != BrickState::Empty).then(|| [low, high, colour].map(|vector| vector.to_array()))
        };
        let boxes: Vec<_> = wished.into_iter().filter_map(outline).collect();
        if boxes.is_empty() {
            return Ok(Draw::default());
        }
        let vertices = Some(self.gpu.filled("volpage outlines", &boxes, BufferUsages::VERTEX));
        let to_world: DAffine3 = cast.rays.to_anchored.inverse();
        let placement = Placement::new(view, to_world, cast.rays.to_anchored);
        let recorded = self.placed(&cast, &placement, Subject::Outlines, view, &target.into())?;
        Ok(Draw(vec![Recorded { vertices, count: 24, instances: boxes.len() as u32, ..recorded }]))
    }

    fn placed(
        &mut self,
        cast: &Cast,
        placement: &Placement,
        subject: Subject,
        view: &View,
        target: &Target,
    ) -> Result<Recorded, RenderError> {
        let (variant, _, volumes) = self.bind(cast);
        let buffer = self.gpu.filled("volpage placement", &[*placement], BufferUsages::UNIFORM);
        let own = bind_group(&self.gpu.device, &self.gpu.pipelines.placement_layout, [buffer.as_entire_binding()]);
        self.cover((subject, variant), (volumes, Some(own)), view, target)
    }

    fn mesh_on_device(&mut self, mesh: &Arc<Mesh>) -> &MeshOnDevice {
        let known = self.gpu.meshes.iter().position(|on_device| on_device.mesh.as_ptr() == Arc::as_ptr(mesh));
        let index = known.unwrap_or_else(|| {
            let points: Vec<_> = mesh.vertices().iter().map(|vertex| vertex.to_array()).collect();
            let vertices = self.gpu.filled("volpage vertices", &points, BufferUsages::VERTEX);
            let indices = self.gpu.filled("volpage triangles", mesh.triangles(), BufferUsages::INDEX);
            self.gpu.meshes.push(MeshOnDevice { mesh: Arc::downgrade(mesh), vertices, indices });
            self.gpu.meshes.len() - 1
        });
        &self.gpu.meshes[index]
    }
}

fn colour(role: Role, level: u32) -> Vec3 {
    const WISHED: [[f32; 3]; 4] = [[0.1, 1.0, 0.2], [1.0, 0.95, 0.1], [1.0, 0.55, 0.1], [1.0, 0.15, 0.1]];
    let paled = |colour: Vec3| colour.lerp(Vec3::ONE, 0.2 * level.min(3) as f32);
    match role {
        Role::Wished => WISHED[level.min(3) as usize].into(),
        Role::Predicted => paled(Vec3::new(0.1, 0.4, 1.0)),
        _ => paled(Vec3::new(0.55, 0.15, 0.8)),
    }
}

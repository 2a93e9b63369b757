//! Draws of sampling geometry, and of the pager's bricks as outlines.

use glam::{DVec3, Vec3};
use volpage_brick_cache::policy::{BrickKey, BrickState, ProbeId, VolumeId};
use volpage_brick_cache::{Pager, PagerError, Role};
use volpage_octree::Shape;
use volpage_scene::{Detail, Footprint, View};

use super::batches::Batch;
use super::builder::{PassBuilder, rectangles};
use super::drawable::Drawable;
use super::{IsCompiled, Planner, all_pixels};
use crate::uniforms::Placement;
use crate::variant::{Needs, Switches};
use crate::{PassList, PassTarget, Program, RenderError, Resource, Work};

/// How a lens or a frustum is drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LensStyle {
    /// By rays, which skip what is invisible. They end at the depth that the target stops at.
    #[default]
    RayCast,
    /// As this many slices that face the eye, with their opacity corrected for their distance. They are tested against
    /// the pass's depth, so they mix rightly with surfaces that were drawn before them.
    Stack(u32),
}

pub(super) fn probe_program(shape: &Shape, style: LensStyle, target: &PassTarget) -> Program {
    match (shape, style) {
        (Shape::Mesh(_), _) => Program::Mesh,
        (Shape::Slice, _) if target.has_depth => Program::SliceWithDepth,
        (Shape::Slice, _) => Program::Slice,
        (_, LensStyle::RayCast) => Program::Lens,
        (_, LensStyle::Stack(_)) => Program::Stack,
    }
}

impl Needs {
    /// What a probe of a volume with these needs takes. It is paged by its geometry, and has its own detail.
    pub(super) fn for_probe(self, shape: &Shape) -> Self {
        let unused = (Switches::RAY_GUIDED | Switches::REGIONS).with(Switches::CLIPPED, !shape.is_solid());
        Self { optional: self.optional.with(unused, false), ..self.with(unused, false) }
    }
}

impl Planner {
    /// A volume in its own look. `None` while there is nothing to draw.
    fn own_drawable(&mut self, pager: &mut Pager, id: VolumeId, view: &View) -> Result<Option<Drawable>, RenderError> {
        self.looks.refresh_palette(&self.profile)?;
        let subject = self.subject(pager, &id.into())?;
        self.drawable(pager, &subject, view, all_pixels(view))
    }

    /// The draw of a probe that has been placed.
    pub fn probe(
        &mut self,
        pager: &mut Pager,
        (id, style): (ProbeId, LensStyle),
        view: &View,
        target: &PassTarget,
        is_compiled: IsCompiled,
    ) -> Result<PassList, RenderError> {
        let probe = pager.probe(id).ok_or(RenderError::UnknownProbe(id))?.clone();
        let geometry = &probe.geometry;
        let Some(mut drawable) = self.own_drawable(pager, probe.volume, &view.with_detail(Detail::Level(0)))? else {
            return Ok(PassList::default());
        };
        drawable.rays.restrict_to(Footprint::new(view, geometry.corners()).bounds());
        drawable.needs = drawable.needs.for_probe(&geometry.shape);
        let look = self.looks.find(probe.volume.into(), None)?.transfer();
        let mut placement = Placement::new(view, geometry.to_world, drawable.rays.to_anchored);
        placement.opaque = look.is_some_and(|look| look.has_opaque_surfaces).into();

        let program = probe_program(&geometry.shape, style, target);
        let mut slices = 1;
        if let (Program::Stack, LensStyle::Stack(count)) = (program, style) {
            placement = placement.stacked(count, geometry, view, drawable.rays.step_length);
            slices = count;
        }
        if program != Program::Mesh {
            let Some(bounded) = placement.bounded_by(geometry, drawable.rays.to_anchored) else {
                return Ok(PassList::default());
            };
            placement = bounded;
        }
        let mut builder = PassBuilder::new(self, pager, view, target, is_compiled);
        let bound = builder.bind(program, &Batch::alone(&drawable))?;
        let work =
            if let Shape::Mesh(mesh) = &geometry.shape { Work::Mesh(mesh.clone()) } else { rectangles(&bound, slices) };
        let placement = Resource::Uniforms(builder.list.push_uniforms(&[placement]));
        builder.push(&bound, &bound.viewports[0], Some(placement), work);
        builder.finish(Ok(()))
    }

    /// The draw of the bricks of a volume that the last update wished for in one of `roles`, as outlines.
    pub fn outlines(
        &mut self,
        pager: &mut Pager,
        (id, roles): (VolumeId, &[Role]),
        view: &View,
        target: &PassTarget,
    ) -> Result<PassList, RenderError> {
        let Some(mut drawable) = self.own_drawable(pager, id, view)? else { return Ok(PassList::default()) };
        // Outlines read no voxel, so one variant serves every look.
        drawable.needs = Needs { switches: Switches::NONE, knots: 0, ..drawable.needs };
        let to_anchored = drawable.rays.to_anchored;
        let volume = pager.volume(id).ok_or(PagerError::UnknownVolume(id))?;
        let anchor = -(to_anchored * volume.info().voxel_to_world()).translation;
        let mut wished: Vec<_> =
            pager.wished_bricks().filter(|(key, role)| key.volume == id && roles.contains(role)).collect();
        // All the hull's levels at once would hide each other.
        let hull_level = wished.iter().filter(|(_, role)| *role == Role::Hull).map(|(key, _)| key.brick.level).min();
        wished.retain(|(key, role)| *role != Role::Hull || Some(key.brick.level) == hull_level);
        // What matters most is drawn last.
        wished.reverse();
        let outline = |(key, role): (BrickKey, Role)| {
            let bounds = volume.octree().bounds(key.brick);
            let state = pager.state(key);
            let has_arrived = state == BrickState::OnGpu || (role == Role::Hull && state == BrickState::InRam);
            // Neighbours share edges, so each is drawn a little inside its own.
            let inset = DVec3::splat(0.03) * bounds.size().as_dvec3();
            let [low, high] =
                [bounds.min.as_dvec3() + inset, bounds.max.as_dvec3() - inset].map(|at| (at - anchor).as_vec3());
            let colour = colour(role, key.brick.level) * if has_arrived { 1.0 } else { 0.35 };
            (state != BrickState::Empty).then(|| [low, high, colour].map(|vector| vector.to_array()))
        };
        let boxes: Vec<_> = wished.into_iter().filter_map(outline).collect();
        if boxes.is_empty() {
            return Ok(PassList::default());
        }
        let mut builder = PassBuilder::new(self, pager, view, target, &|_| false);
        let bound = builder.bind(Program::Outlines, &Batch::alone(&drawable))?;
        let work = Work::Outlines { boxes: builder.list.push_uniforms(&boxes), count: boxes.len() as u32 };
        let placement = builder.list.push_uniforms(&[Placement::new(view, to_anchored.inverse(), to_anchored)]);
        builder.push(&bound, &bound.viewports[0], Some(Resource::Uniforms(placement)), work);
        builder.finish(Ok(()))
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

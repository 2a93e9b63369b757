//! A tool's gizmo: its handles, picking, and how dragging each handle changes the placement.

use volpage::Ray;
use volpage::glam::{DQuat, DVec2, DVec3};

use super::placement::{PlacementSpace, ToolPlacement};
use super::screen_mapping::ScreenMapping;

/// The gizmo's sizes, in points of the picture.
const ARROW_LENGTH: f64 = 76.0;
const RING_RADIUS: f64 = 52.0;
const PICK_RADIUS: f64 = 8.0;
const RING_CORNERS: u32 = 48;
/// Below this sine or cosine an axis or a ring is seen too nearly end on to follow the pointer.
const GRAZING: f64 = 0.25;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum GizmoHandle {
    /// Moves the tool across the picture.
    Translate,
    /// Moves the tool along one of its axes.
    TranslateAlong(usize),
    /// Moves the face on one side, -1 or 1, of an axis.
    Resize(usize, f64),
    /// Rotates the tool about one of its axes.
    Rotate(usize),
}

impl GizmoHandle {
    /// What a drag on the placement itself does.
    pub fn of_body(placement: &ToolPlacement) -> Self {
        placement.normal_axis.map_or(Self::Translate, Self::TranslateAlong)
    }
}

/// A handle in the picture: one point, or a line through several.
pub struct HandleShape {
    pub handle: GizmoHandle,
    pub points: Vec<DVec2>,
}

/// The handles that are in sight. Where two overlap, the earlier one is picked.
pub fn handle_shapes(placement: &ToolPlacement, mapping: &ScreenMapping) -> Vec<HandleShape> {
    let centre = placement.centre;
    let unit = mapping.point_width(placement.centre);
    let mut handle_shapes = Vec::new();
    let mut shape = |handle, places: &[DVec3]| {
        let points: Option<_> = places.iter().map(|&at| mapping.point(at)).collect();
        handle_shapes.extend(points.map(|points| HandleShape { handle, points }));
    };
    shape(GizmoHandle::Translate, &[centre]);
    for (axis, side) in placement.wide_axes().flat_map(|axis| [(axis, -1.0), (axis, 1.0)]) {
        shape(GizmoHandle::Resize(axis, side), &[centre + placement.axis(axis) * side * placement.size[axis] / 2.0]);
    }
    for axis in 0..3 {
        shape(
            GizmoHandle::TranslateAlong(axis),
            &[0.2, 1.0].map(|t| centre + placement.axis(axis) * t * ARROW_LENGTH * unit),
        );
    }
    for axis in placement.wide_axes() {
        let u = placement.axis((axis + 1) % 3);
        let v = placement.axis((axis + 2) % 3);
        let corner = |corner| {
            let (sin, cos) = (std::f64::consts::TAU * f64::from(corner) / f64::from(RING_CORNERS)).sin_cos();
            centre + (u * cos + v * sin) * RING_RADIUS * unit
        };
        shape(GizmoHandle::Rotate(axis), &(0..=RING_CORNERS).map(corner).collect::<Vec<_>>());
    }
    handle_shapes
}

/// The handle under the pointer. Dots are harder to hit than lines, so they come first.
pub fn pick(handle_shapes: &[HandleShape], pointer: DVec2) -> Option<GizmoHandle> {
    let to_line = |ends: &[DVec2]| {
        let along = ends[1] - ends[0];
        let share = (pointer - ends[0]).dot(along) / along.length_squared().max(1e-12);
        pointer.distance(ends[0] + along * share.clamp(0.0, 1.0))
    };
    let distance =
        |shape: &HandleShape| shape.points.windows(2).map(to_line).fold(pointer.distance(shape.points[0]), f64::min);
    let near = handle_shapes.iter().filter(|shape| distance(shape) <= PICK_RADIUS);
    near.min_by_key(|shape| (shape.points.len() > 1, distance(shape) as u32)).map(|shape| shape.handle)
}

/// A drag of a handle. Each move is measured from where the drag started, so nothing drifts.
#[derive(Clone, Copy, Debug)]
pub struct HandleDrag {
    pub handle: GizmoHandle,
    pub start: ToolPlacement,
    pub from: DVec2,
}

impl HandleDrag {
    /// The placement with the pointer at `to`.
    pub fn to(&self, to: DVec2, mapping: &ScreenMapping, space: &PlacementSpace) -> ToolPlacement {
        let start = self.start;
        let mut moved = self.start;
        match self.handle {
            GizmoHandle::Translate => moved.centre += mapping.shift(start.centre, to - self.from),
            GizmoHandle::TranslateAlong(axis) => {
                let direction = start.axis(axis);
                let ray = mapping.ray(self.from);
                // The spot that was grabbed stays under the pointer.
                let held = start.hit(ray).filter(|_| start.normal_axis == Some(axis));
                let held = held.map_or(start.centre, |distance| ray.origin + ray.direction * distance);
                let travel = self.travel(held, direction, to, mapping);
                moved.centre += direction * clamp_travel(space, start.centre, direction, travel);
            }
            GizmoHandle::Resize(axis, side) => {
                let outwards = start.axis(axis) * side;
                moved.size[axis] += self.travel(start.centre, outwards, to, mapping);
                moved = space.confine(moved);
                moved.centre += outwards * (moved.size[axis] - start.size[axis]) / 2.0;
            }
            GizmoHandle::Rotate(axis) => {
                let turn = DQuat::from_axis_angle(start.axis(axis), self.angle(start.axis(axis), to, mapping));
                moved.rotation = (turn * start.rotation).normalize();
            }
        }
        let is_finite = moved.centre.is_finite() && moved.size.is_finite() && moved.rotation.is_finite();
        if is_finite { space.confine(moved) } else { start }
    }

    /// How far the pointer has moved along a line. If the line is seen end on, up the picture is away from the eye.
    fn travel(&self, through: DVec3, direction: DVec3, to: DVec2, mapping: &ScreenMapping) -> f64 {
        let first = mapping.ray(self.from);
        let last = mapping.ray(to);
        if first.direction.cross(direction).length() < GRAZING {
            return (self.from.y - to.y) * mapping.point_width(through) * first.direction.dot(direction).signum();
        }
        let nearest = |ray: Ray| {
            let across = direction.reject_from_normalized(ray.direction);
            (ray.origin - through).dot(across) / across.length_squared()
        };
        nearest(last) - nearest(first)
    }

    /// The angle that the pointer has swept round a ring. A ring that is seen edge on rolls with its near side.
    fn angle(&self, axis: DVec3, to: DVec2, mapping: &ScreenMapping) -> f64 {
        let centre = self.start.centre;
        let sight = mapping.ray(self.from).direction;
        if sight.dot(axis).abs() < GRAZING {
            let moved = mapping.shift(centre, to - self.from) / mapping.point_width(centre);
            return moved.dot(sight.cross(axis).normalize()) / RING_RADIUS;
        }
        let [first, last] = [self.from, to].map(|point| {
            let Ray { origin, direction } = mapping.ray(point);
            origin - centre + direction * (centre - origin).dot(axis) / direction.dot(axis)
        });
        first.cross(last).dot(axis).atan2(first.dot(last))
    }
}

/// Shortens a move so that it stops at the volume's face, and does not glide along it.
fn clamp_travel(space: &PlacementSpace, start: DVec3, direction: DVec3, travel: f64) -> f64 {
    (0..3).filter(|&axis| direction[axis].abs() > 1e-9).fold(travel, |travel, axis| {
        let [a, b] = [0.0, space.size[axis]].map(|wall| (wall - start[axis]) / direction[axis]);
        travel.max(a.min(b)).min(a.max(b))
    })
}

#[cfg(test)]
mod tests {
    use volpage::glam::{DAffine3, dvec2, dvec3, uvec2};
    use volpage::{Camera, Projection};

    use super::*;

    const SPACE: PlacementSpace =
        PlacementSpace { to_world: DAffine3::IDENTITY, size: DVec3::splat(100.0), spacing: DVec3::ONE };
    const CENTRE: DVec3 = DVec3::splat(50.0);

    fn from(side: DVec3) -> ScreenMapping {
        let lens = Projection::Perspective { fov_degrees: 40.0 };
        let camera = Camera::look_at(CENTRE + side, CENTRE, DVec3::Y, lens).unwrap();
        ScreenMapping::new(camera, uvec2(800, 600), SPACE.to_world)
    }

    /// Drags whichever handle is at the first place in the volume to the second.
    fn dragged(start: ToolPlacement, places: [DVec3; 2]) -> ToolPlacement {
        let mapping = from(dvec3(150.0, 120.0, 200.0));
        let [from, to] = places.map(|at| mapping.point(at).unwrap());
        let handle = pick(&handle_shapes(&start, &mapping), from).unwrap_or(GizmoHandle::of_body(&start));
        HandleDrag { handle, start, from }.to(to, &mapping, &SPACE)
    }

    #[test]
    fn a_slice_follows_the_spot_that_was_taken_up_to_the_wall() {
        let slice = SPACE.section(2);
        let spot = dvec3(10.0, 90.0, 49.5);
        assert!(dragged(slice, [spot, spot + 20.0 * DVec3::Z]).centre.abs_diff_eq(dvec3(50.0, 50.0, 69.5), 1e-9));
        assert_eq!(dragged(slice, [spot, spot - 80.0 * DVec3::Z]).centre.z, 0.0);
    }

    #[test]
    fn stretching_leaves_the_other_face_where_it_is_and_never_passes_it() {
        let face = dvec3(0.0, 50.0, 50.0);
        for (to, size) in [(30.0, 70.0), (140.0, 1.0)] {
            let lens = dragged(SPACE.whole(), [face, face.with_x(to)]);
            assert!(lens.size.abs_diff_eq(dvec3(size, 100.0, 100.0), 1e-9));
            assert!((lens.centre.x + size / 2.0 - 100.0).abs() < 1e-9);
        }
    }

    #[test]
    fn a_ring_turns_by_the_angle_that_the_pointer_goes_round() {
        let radius = RING_RADIUS * from(dvec3(150.0, 120.0, 200.0)).point_width(CENTRE);
        let on_ring = |degrees: f64| CENTRE + DQuat::from_rotation_z(degrees.to_radians()) * DVec3::X * radius;
        let lens = dragged(SPACE.whole(), [on_ring(135.0), on_ring(165.0)]);
        assert!(lens.tilt().abs_diff_eq(dvec3(0.0, 0.0, 30.0), 1e-6), "{}", lens.tilt());
    }

    #[test]
    fn what_is_seen_end_on_still_moves() {
        let mapping = from(300.0 * DVec3::Z);
        let start = SPACE.section(2);
        let from = dvec2(400.0, 300.0);
        let pushed = HandleDrag { handle: GizmoHandle::TranslateAlong(2), start, from }.to(
            dvec2(400.0, 250.0),
            &mapping,
            &SPACE,
        );
        assert!((25.0..40.0).contains(&pushed.centre.z));
        let turned =
            HandleDrag { handle: GizmoHandle::Rotate(1), start, from }.to(dvec2(426.0, 300.0), &mapping, &SPACE);
        assert!(turned.tilt().abs_diff_eq(dvec3(0.0, 0.5f64.to_degrees(), 0.0), 1e-6));
    }
}

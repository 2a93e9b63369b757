//! The orbit and fly camera. Every move is in proportion to the pivot's distance, so none depends on units.

use volpage::glam::{DQuat, DVec2, DVec3};
use volpage::{Camera, Projection, VolumeInfo};
use volpage_headless::args::camera::OrbitAxis;

const RADIANS_PER_POINT: f64 = 0.007;
/// Mouse look is slower than orbiting, since it sweeps the whole picture.
const LOOK_SHARE: f64 = 0.35;
/// In flight, the share of the pivot's distance that a second covers.
const FLIGHT_PER_SECOND: f64 = 0.35;
const DEFAULT_FOV_DEGREES: f64 = 30.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CameraMode {
    Orbit,
    /// An orbit with parallel rays.
    Parallel,
    Fly,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CameraController {
    pub mode: CameraMode,
    pub fov_degrees: f64,
    pivot: DVec3,
    distance: f64,
    forward: DVec3,
    /// The direction towards the top of the picture.
    top: DVec3,
    /// The world's up axis, which stays upright.
    axis: DVec3,
    /// The centre and radius of the volume's bounding sphere.
    centre: DVec3,
    radius: f64,
    min_distance: f64,
}

impl CameraController {
    pub fn new(camera: Camera, orbit: OrbitAxis, info: &VolumeInfo) -> Self {
        let corners = info.corners();
        let reach = camera.eye().distance(orbit.pivot);
        let centre = corners[0].midpoint(corners[7]);
        let (mode, fov_degrees, distance) = match camera.projection() {
            Projection::Perspective { fov_degrees } => (CameraMode::Orbit, fov_degrees, reach),
            _ => (
                CameraMode::Parallel,
                DEFAULT_FOV_DEGREES,
                camera.pixel_width(1).0 / height_at_unit_distance(DEFAULT_FOV_DEGREES),
            ),
        };
        Self {
            mode,
            fov_degrees,
            pivot: orbit.pivot,
            distance,
            forward: camera.forward(),
            top: camera.up(),
            axis: orbit.axis.normalize_or(camera.up()),
            centre,
            radius: corners.iter().map(|corner| corner.distance(centre)).fold(0.0, f64::max),
            // Far from the origin, doubles cannot tell a closer eye from the pivot.
            min_distance: (0.5 * info.spacing().min_element()).max(1e-10 * centre.length()),
        }
    }

    pub fn camera(&self) -> Camera {
        let lens = match self.mode {
            CameraMode::Parallel => Projection::Orthographic { height: self.height() },
            _ => Projection::Perspective { fov_degrees: self.fov_degrees },
        };
        let eye = self.eye();
        // The far target keeps the direction exact when the pivot is close.
        let target = eye + self.forward * (self.radius + eye.length());
        Camera::look_at(eye, target, self.top, lens)
            .expect("every move keeps the camera finite and its axes orthogonal")
    }

    /// A reversed depth range, wide enough for slices far larger than the volume.
    pub fn depth_range(&self) -> [f64; 2] {
        match self.mode {
            CameraMode::Parallel => [self.eye().distance(self.centre) + 16.0 * self.radius, 0.0],
            _ => [f64::INFINITY, 1e-3 * self.distance],
        }
    }

    /// The flags that give `render` this camera.
    pub fn flags(&self) -> String {
        // A thousandth of the picture's height is below a pixel.
        let digits = (4.0 - self.height().log10()).clamp(0.0, 40.0) as usize;
        let list = |DVec3 { x, y, z }, digits: usize| format!("{x:.digits$},{y:.digits$},{z:.digits$}");
        let lens = match self.mode {
            CameraMode::Parallel => format!("--ortho {:.digits$}", self.height()),
            _ => format!("--fov {}", self.fov_degrees),
        };
        let [eye, target, up] = [list(self.eye(), digits), list(self.pivot, digits), list(self.top, 4)];
        format!("--eye {eye} --target {target} --up {up} {lens}")
    }

    /// Rotates by a drag in points: around the pivot, or in flight around the eye. The pitch stops at the poles.
    pub fn turn(&mut self, drag: DVec2) {
        let eye = self.eye();
        let is_flying = self.mode == CameraMode::Fly;
        let angles = -drag * RADIANS_PER_POINT * if is_flying { LOOK_SHARE } else { 1.0 };
        let rise = self.forward.dot(self.axis).clamp(-1.0, 1.0).asin();
        let pole = std::f64::consts::FRAC_PI_2;
        let pitch = angles.y.clamp(-pole - rise, pole - rise);
        let turn = DQuat::from_axis_angle(self.axis, angles.x) * DQuat::from_axis_angle(self.right(), pitch);
        self.face(turn * self.forward, turn * self.top);
        if is_flying {
            self.pivot = eye + self.forward * self.distance;
        }
    }

    /// Pans so that objects at the pivot's depth follow a drag, which is in heights of the picture.
    pub fn pan(&mut self, drag: DVec2) {
        self.pivot -= self.across(drag);
    }

    /// Scales the pivot's distance about `anchor`, which is in heights from the picture's centre. In flight the eye
    /// stays instead, and only the speed changes.
    pub fn zoom(&mut self, factor: f64, anchor: DVec2) {
        let distance = (self.distance * factor).min(1e3 * self.radius).max(self.min_distance);
        self.pivot += match self.mode {
            CameraMode::Fly => self.forward * (distance - self.distance),
            _ => self.across(anchor) * (1.0 - distance / self.distance),
        };
        self.distance = distance;
    }

    /// Flies for `seconds`. The parts of `heading` are right, up and forwards.
    pub fn fly(&mut self, heading: DVec3, seconds: f64) {
        self.pivot +=
            (self.right() * heading.x + self.axis * heading.y + self.forward * heading.z) * self.speed() * seconds;
    }

    /// The speed of flight, in world units a second.
    pub fn speed(&self) -> f64 {
        FLIGHT_PER_SECOND * self.distance
    }

    /// Brings a point to the picture's centre at its present size, and makes it the pivot.
    pub fn focus(&mut self, point: DVec3) {
        if self.mode != CameraMode::Parallel {
            self.distance = (point - self.eye()).dot(self.forward).max(self.min_distance);
        }
        self.pivot = point;
    }

    /// Looks along `direction`, or against it if it already does.
    pub fn look_along(&mut self, direction: DVec3) {
        let direction = direction.normalize();
        let forward = if self.forward.dot(direction) > 0.9999 { -direction } else { direction };
        let is_level = |top: &DVec3| top.cross(forward).length() > 0.1;
        let top = [self.axis, DVec3::Y, DVec3::Z].into_iter().find(is_level).unwrap_or(DVec3::X);
        self.face(forward, top);
    }

    fn face(&mut self, forward: DVec3, top: DVec3) {
        self.forward = forward.normalize();
        self.top = top.reject_from_normalized(self.forward).normalize();
    }

    fn eye(&self) -> DVec3 {
        // Parallel rays start outside the volume however far the picture is zoomed.
        let outside = self.pivot.distance(self.centre) + 2.0 * self.radius;
        self.pivot - self.forward * if self.mode == CameraMode::Parallel { outside } else { self.distance }
    }

    fn right(&self) -> DVec3 {
        self.forward.cross(self.top)
    }

    /// The height of the picture in world units, at the pivot.
    fn height(&self) -> f64 {
        self.distance * height_at_unit_distance(self.fov_degrees)
    }

    fn across(&self, offset: DVec2) -> DVec3 {
        (self.right() * offset.x - self.top * offset.y) * self.height()
    }
}

/// The picture's height at a distance of 1.
fn height_at_unit_distance(fov_degrees: f64) -> f64 {
    2.0 * (fov_degrees.to_radians() / 2.0).tan()
}

#[cfg(test)]
mod tests {
    use volpage::VoxelType;
    use volpage::glam::{DAffine3, UVec2, UVec3, dvec2};

    use super::super::screen_mapping::ScreenMapping;
    use super::*;

    const SIZE: UVec2 = UVec2::new(800, 600);

    fn controller(spacing: f64, origin: f64) -> CameraController {
        let place = DAffine3::from_translation(DVec3::splat(origin)) * DAffine3::from_scale(DVec3::splat(spacing));
        let info = VolumeInfo::new(UVec3::splat(100), VoxelType::U8).with_transform(place);
        let pivot = info.corners().iter().sum::<DVec3>() / 8.0;
        CameraController::new(info.overview(SIZE).camera, OrbitAxis { pivot, axis: info.up }, &info)
    }

    fn seen_at(controller: &CameraController, point: DVec3) -> DVec2 {
        ScreenMapping::new(controller.camera(), SIZE, DAffine3::IDENTITY).point(point).unwrap()
    }

    #[test]
    fn panning_and_zooming_follow_the_pointer_at_any_scale() {
        for (spacing, origin) in [(1.0, 0.0), (1e-9, 0.0), (1e15, 0.0), (0.01, 6e6)] {
            for mode in [CameraMode::Orbit, CameraMode::Parallel] {
                let mut controller = CameraController { mode, ..controller(spacing, origin) };
                let point = controller.pivot;
                controller.pan(dvec2(0.25, -0.1));
                assert!(seen_at(&controller, point).abs_diff_eq(dvec2(550.0, 240.0), 0.01));
                controller.zoom(0.1, dvec2(0.25, -0.1));
                assert!(seen_at(&controller, point).abs_diff_eq(dvec2(550.0, 240.0), 0.01));
                for factor in [0.0, f64::INFINITY] {
                    controller.zoom(factor, DVec2::ZERO);
                    volpage::View::new(controller.camera(), SIZE)
                        .with_depth_range(controller.depth_range())
                        .validate()
                        .unwrap();
                }
            }
        }
    }

    #[test]
    fn an_orbit_keeps_its_pivot_and_stops_at_the_pole() {
        let mut controller = controller(1.0, 0.0);
        let start = controller;
        controller.turn(dvec2(300.0, 1e4));
        assert!(controller.camera().forward().abs_diff_eq(DVec3::NEG_Y, 1e-9));
        assert!(controller.camera().eye().abs_diff_eq(start.pivot + DVec3::Y * start.distance, 1e-6));
        controller.turn(dvec2(0.0, -100.0));
        assert!(controller.top.y > 0.5 && controller.right().y.abs() < 1e-9);
    }

    #[test]
    fn flight_turns_on_the_spot_and_scrolling_sets_its_speed() {
        let mut controller = CameraController { mode: CameraMode::Fly, ..controller(1.0, 0.0) };
        let eye = controller.eye();
        let right = controller.right();
        let speed = controller.speed();
        controller.turn(dvec2(80.0, 0.0));
        controller.zoom(0.5, dvec2(0.3, 0.3));
        assert!(controller.eye().abs_diff_eq(eye, 1e-9) && controller.forward.dot(right) > 0.1);
        controller.fly(DVec3::Z, 2.0);
        assert!(controller.eye().abs_diff_eq(eye + controller.forward * speed, 1e-9));
    }

    #[test]
    fn looking_along_an_axis_twice_turns_round() {
        let mut controller = controller(1.0, 0.0);
        for expected in [DVec3::Y, DVec3::NEG_Y] {
            controller.look_along(3.0 * DVec3::Y);
            assert!(controller.camera().forward().abs_diff_eq(expected, 1e-12));
        }
    }
}

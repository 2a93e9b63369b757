//! Projects between a space in the scene and points of the picture.

use volpage::glam::{DAffine3, DVec2, DVec3, UVec2};
use volpage::{Camera, Ray};

/// A camera and a space to project from. Points of the picture are measured from its top left corner.
pub struct ScreenMapping {
    camera: Camera,
    size: UVec2,
    to_world: DAffine3,
    from_world: DAffine3,
}

impl ScreenMapping {
    /// `to_world` may turn, mirror and shear the space, but its axes have a length of 1.
    pub fn new(camera: Camera, size: UVec2, to_world: DAffine3) -> Self {
        Self { camera, size, to_world, from_world: to_world.inverse() }
    }

    /// Where `at` appears, unless it is behind the eye.
    pub fn point(&self, at: DVec3) -> Option<DVec2> {
        let offset = self.to_world.transform_point3(at) - self.camera.eye();
        let across = DVec2::new(offset.dot(self.camera.right()), -offset.dot(self.camera.up()));
        (self.depth(at) > 0.0).then(|| self.size.as_dvec2() / 2.0 + across / self.point_width(at))
    }

    /// The part of a line that is in front of the eye and in or near the picture.
    pub fn line(&self, [a, b]: [DVec3; 2]) -> Option<[DVec2; 2]> {
        let near = 1e-9 * self.depth(a).max(self.depth(b));
        let [a, b] = trim([a, b], |at| self.depth(at) - near, DVec3::lerp)?;
        // Far ends would lose their precision as egui's f32 coordinates.
        let mut ends = [self.point(a)?, self.point(b)?];
        let high = self.size.as_dvec2() + 100.0;
        for axis in 0..2 {
            ends = trim(ends, |at| at[axis] + 100.0, DVec2::lerp)?;
            ends = trim(ends, |at| high[axis] - at[axis], DVec2::lerp)?;
        }
        Some(ends)
    }

    /// The length that one point of the picture covers at `at`.
    pub fn point_width(&self, at: DVec3) -> f64 {
        let (width, growth) = self.camera.pixel_width(self.size.y);
        width + growth * self.depth(at)
    }

    /// The line of sight through a point of the picture.
    pub fn ray(&self, point: DVec2) -> Ray {
        let Ray { origin, direction } = self.camera.ray(point, self.size);
        let direction = self.from_world.transform_vector3(direction).normalize();
        Ray { origin: self.from_world.transform_point3(origin), direction }
    }

    /// The move that carries `at` so many points across the picture, at its depth.
    pub fn shift(&self, at: DVec3, points: DVec2) -> DVec3 {
        let across = self.camera.right() * points.x - self.camera.up() * points.y;
        self.from_world.transform_vector3(across * self.point_width(at))
    }

    fn depth(&self, at: DVec3) -> f64 {
        (self.to_world.transform_point3(at) - self.camera.eye()).dot(self.camera.forward())
    }
}

/// The part of a line where the linear function `inside` is not negative.
fn trim<P: Copy>([a, b]: [P; 2], inside: impl Fn(P) -> f64, lerp: fn(P, P, f64) -> P) -> Option<[P; 2]> {
    let at_a = inside(a);
    let at_b = inside(b);
    let cut = || lerp(a, b, at_a / (at_a - at_b));
    match (at_a >= 0.0, at_b >= 0.0) {
        (true, true) => Some([a, b]),
        (true, false) => Some([a, cut()]),
        (false, true) => Some([cut(), b]),
        (false, false) => None,
    }
}

#[cfg(test)]
mod tests {
    use volpage::Projection;
    use volpage::glam::{dvec2, dvec3, uvec2};

    use super::*;

    fn mapping(to_world: DAffine3) -> ScreenMapping {
        let lens = Projection::Perspective { fov_degrees: 90.0 };
        ScreenMapping::new(
            Camera::look_at(DVec3::ZERO, DVec3::NEG_Z, DVec3::Y, lens).unwrap(),
            uvec2(200, 100),
            to_world,
        )
    }

    #[test]
    fn a_ray_appears_at_its_own_point_in_a_mirrored_space() {
        let mapping = mapping(DAffine3::from_rotation_y(0.4) * DAffine3::from_scale(dvec3(-1.0, 1.0, 1.0)));
        let ray = mapping.ray(dvec2(30.0, 70.0));
        let at = ray.origin + 5.0 * ray.direction;
        assert!(mapping.point(at).unwrap().abs_diff_eq(dvec2(30.0, 70.0), 1e-9));
        let moved = at + mapping.shift(at, dvec2(10.0, -5.0));
        assert!(mapping.point(moved).unwrap().abs_diff_eq(dvec2(40.0, 65.0), 1e-9));
        assert_eq!(mapping.point(ray.origin - ray.direction), None);
    }

    #[test]
    fn a_line_that_passes_the_eye_ends_just_outside_the_picture() {
        let mapping = mapping(DAffine3::IDENTITY);
        let [a, b] = mapping.line([dvec3(1.0, 0.0, -1.0), dvec3(1.0, 0.0, 1.0)]).unwrap();
        assert!(a.abs_diff_eq(dvec2(150.0, 50.0), 1e-6) && b.abs_diff_eq(dvec2(300.0, 50.0), 1e-3));
        assert_eq!(mapping.line([DVec3::Z, DVec3::ONE]), None);
    }
}

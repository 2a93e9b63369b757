//! A default camera: a three-quarter view of a whole volume.

use glam::{DVec3, UVec2};

use crate::{Camera, CameraError, Projection, View};

/// The direction from a subject to a camera that sees its front, its top and a side.
pub fn default_view_direction(up: DVec3, front: DVec3) -> DVec3 {
    let up = up.normalize();
    let front = front.normalize();
    (front + 0.6 * up.cross(front) + 0.4 * up).normalize()
}

/// An upright view, from the [default direction](default_view_direction), with all `corners` in a picture of `size`.
pub fn default_view(corners: &[DVec3], up: DVec3, front: DVec3, size: UVec2) -> Result<View, CameraError> {
    let lens = Projection::Perspective { fov_degrees: 30.0 };
    let camera = Camera::framing(corners, default_view_direction(up, front), up, lens, size)?;
    Ok(View::new(camera, size))
}

#[cfg(test)]
mod tests {
    use glam::{dvec3, uvec2};

    use super::*;

    #[test]
    fn the_camera_sees_the_front_the_top_and_a_side_whatever_the_lengths() {
        let direction = default_view_direction(DVec3::Y * 7.0, DVec3::Z * 0.1);
        assert!(direction.abs_diff_eq(dvec3(0.6, 0.4, 1.0).normalize(), 1e-12), "{direction}");
    }

    #[test]
    fn the_view_looks_at_the_subject_from_outside_it() {
        let corners = [dvec3(10.0, 20.0, 30.0), dvec3(14.0, 22.0, 31.0)];
        let view = default_view(&corners, DVec3::Z, DVec3::X, uvec2(64, 48)).unwrap();
        let direction = default_view_direction(DVec3::Z, DVec3::X);
        assert!(view.camera.forward().abs_diff_eq(-direction, 1e-9));
        for corner in corners {
            assert!((view.camera.eye() - corner).normalize().dot(direction) > 0.9, "{corner}");
        }
    }
}

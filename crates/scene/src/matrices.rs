//! Views from the matrices that engines have.

use glam::{DMat3, DMat4, DVec2, DVec3, DVec4, UVec2};

use crate::{Camera, Projection, View, ViewError};

/// The cosine up to which axes that came through 32-bit floats count as square.
const SQUARE: f64 = 1e-4;

impl View {
    /// The view of a host's camera in a viewport of `size`, with its near and far planes. Clip space is wgpu's, with y
    /// up and depth from 0 to 1.
    ///
    /// Depth may be standard or reversed, and the far plane infinite. The frustum may be off-centre, as for a headset,
    /// and mirrored. The camera looks along its own -z. An oblique near plane is refused.
    pub fn from_matrices(view_from_world: DMat4, clip_from_view: DMat4, size: UVec2) -> Result<Self, ViewError> {
        Self::looking_along(-1.0, view_from_world, clip_from_view, size)
    }

    /// As [`from_matrices`](Self::from_matrices), for a camera that looks along its own +z, as is usual with Direct3D. An
    /// orthographic matrix does not say which it is.
    pub fn from_left_handed_matrices(
        view_from_world: DMat4,
        clip_from_view: DMat4,
        size: UVec2,
    ) -> Result<Self, ViewError> {
        Self::looking_along(1.0, view_from_world, clip_from_view, size)
    }

    fn looking_along(z: f64, view_from_world: DMat4, clip_from_view: DMat4, size: UVec2) -> Result<Self, ViewError> {
        if size.min_element() == 0 {
            return Err(ViewError::Size(size));
        }
        let rows = [0, 1, 2, 3].map(|row| (clip_from_view * view_from_world).row(row));
        let found = if rows[3].truncate() == DVec3::ZERO {
            orthographic(rows, z * view_from_world.row(2).truncate(), size)
        } else {
            perspective(rows, size)
        };
        let (camera, depth_range) = found.ok_or(ViewError::Matrices)?;
        let view = Self::new(camera, size).with_depth_range(depth_range);
        view.validate().map(|()| view)
    }
}

fn perspective(rows: [DVec4; 4], size: UVec2) -> Option<(Camera, [f64; 2])> {
    let [x, y, z, w] = rows.map(|row| row / rows[3].truncate().length());
    let eye = meeting_point([x, y, w])?;
    let forward = w.truncate();
    let skew = DVec2::new(x.truncate().dot(forward), y.truncate().dot(forward));
    let across = x.truncate() - skew.x * forward;
    let up = y.truncate() - skew.y * forward;
    // The depth of a point is `at_infinity + slope / distance`.
    let at_infinity = z.truncate().dot(forward);
    let slope = z.dot(eye.extend(1.0));
    if z.truncate().reject_from(forward).length() > SQUARE * at_infinity.abs().max(1e-6) {
        return None;
    }
    let distance = |depth: f64| Some(slope / (depth - at_infinity)).filter(|&far| far > 0.0).unwrap_or(f64::INFINITY);
    let projection = Projection::Perspective { fov_degrees: 2.0 * up.length().recip().atan().to_degrees() };
    let camera = camera_along(eye, [across, up, forward], projection, size)?;
    let half = DVec2::new(camera.pixel_map(size).0.x * f64::from(size.x) / f64::from(size.y), -1.0) / 2.0;
    Some((camera.with_shift(-skew * half), [0.0, 1.0].map(distance)))
}

/// The eye is put in the middle of the near plane.
fn orthographic(rows: [DVec4; 4], forward: DVec3, size: UVec2) -> Option<(Camera, [f64; 2])> {
    let [x, y, z, _] = rows.map(|row| row / rows[3].w);
    let forward = forward.try_normalize()?;
    let rate = z.truncate().dot(forward);
    if z.truncate().reject_from(forward).length() > SQUARE * rate.abs() {
        return None;
    }
    let (near, depth_range) = if rate > 0.0 { (z, [0.0, 1.0 / rate]) } else { (z - DVec4::W, [-1.0 / rate, 0.0]) };
    let projection = Projection::Orthographic { height: 2.0 / y.truncate().length() };
    Some((
        camera_along(meeting_point([x, y, near])?, [x.truncate(), y.truncate(), forward], projection, size)?,
        depth_range,
    ))
}

/// `across` and `up` are as long as half the picture is narrow.
fn camera_along(eye: DVec3, [across, up, forward]: [DVec3; 3], projection: Projection, size: UVec2) -> Option<Camera> {
    let camera = Camera::look_at(DVec3::ZERO, forward, up, projection).ok()?.moved_to(eye);
    let cosines = [across.try_normalize()?.dot(camera.right()), up.try_normalize()?.dot(camera.up())];
    let aspect = up.length() / across.dot(camera.right()) * f64::from(size.y) / f64::from(size.x);
    cosines.iter().all(|cosine| 1.0 - cosine * cosine < SQUARE * SQUARE).then(|| camera.with_pixel_aspect(aspect))
}

fn meeting_point(planes: [DVec4; 3]) -> Option<DVec3> {
    let [a, b, c] = planes.map(|plane| plane / plane.truncate().length());
    let normals = DMat3::from_cols(a.truncate(), b.truncate(), c.truncate()).transpose();
    (normals.determinant().abs() > 1e-12)
        .then(|| normals.inverse() * -DVec3::new(a.w, b.w, c.w))
        .filter(|at| at.is_finite())
}

#[cfg(test)]
mod tests {
    use glam::{dvec2, dvec3, uvec2};

    use super::*;

    const SIZE: UVec2 = uvec2(300, 200);

    #[test]
    fn rays_and_depths_are_those_of_the_matrices() {
        let eye = dvec3(3.0, -2.0, 5.0);
        let target = dvec3(0.5, 1.0, -1.0);
        let right_handed = DMat4::look_at_rh(eye, target, DVec3::Y);
        let left_handed = DMat4::look_at_lh(eye, target, DVec3::Y);
        let flipped = DMat4::from_scale(dvec3(1.0, -1.0, 1.0));
        for (view_from_world, clip_from_view) in [
            (right_handed, DMat4::perspective_rh(1.0, 1.5, 0.1, 90.0)),
            (right_handed, DMat4::perspective_rh(1.0, 2.5, 90.0, 0.1)),
            (right_handed, DMat4::perspective_infinite_rh(0.4, 1.5, 0.1)),
            (right_handed, flipped * DMat4::perspective_infinite_reverse_rh(2.0, 1.5, 0.1)),
            (right_handed, DMat4::frustum_rh(-0.02, 0.09, -0.06, 0.01, 0.1, 90.0)),
            (left_handed, DMat4::frustum_lh(-0.02, 0.09, -0.06, 0.01, 0.1, 90.0)),
            (right_handed * DMat4::from_scale(DVec3::splat(2.0)), DMat4::perspective_rh(1.0, 1.5, 0.1, 90.0)),
            (right_handed, DMat4::orthographic_rh(-1.0, 4.0, -3.0, 2.0, -20.0, 90.0)),
            (right_handed, DMat4::orthographic_rh(4.0, -1.0, -3.0, 2.0, 90.0, 1.0)),
        ] {
            let view = View::from_matrices(view_from_world, clip_from_view, SIZE).unwrap();
            let ray = view.camera.ray(dvec2(30.0, 150.0), SIZE);
            let [zero, one] = view.depth_range.unwrap();
            let at = |ahead: f64| ray.origin + ray.direction * ahead / ray.direction.dot(view.camera.forward());
            for (ahead, depth) in [(zero.min(1e9), 0.0), (one.min(1e9), 1.0)] {
                let found = (clip_from_view * view_from_world).project_point3(at(ahead));
                assert!(found.abs_diff_eq(dvec3(-0.8, -0.5, depth), 1e-6), "{found} from {clip_from_view}");
            }
        }
    }

    #[test]
    fn a_left_handed_orthographic_camera_looks_along_z() {
        let flat = DMat4::orthographic_lh(-1.0, 1.0, -1.0, 1.0, 2.0, 9.0);
        let view = View::from_left_handed_matrices(DMat4::IDENTITY, flat, SIZE).unwrap();
        let ray = view.camera.ray(DVec2::ZERO, SIZE);
        assert!(ray.origin.abs_diff_eq(dvec3(-1.0, 1.0, 2.0), 1e-9) && ray.direction == DVec3::Z, "{ray:?}");
        assert!(!view.has_reversed_depth());
    }

    #[test]
    fn matrices_that_are_no_camera_are_refused() {
        let mut oblique = DMat4::perspective_rh(1.0, 1.5, 0.1, 90.0);
        oblique.x_axis.z = 0.3;
        let mut sheared = DMat4::perspective_rh(1.0, 1.5, 0.1, 90.0);
        sheared.y_axis.x = 0.3;
        for clip_from_view in [oblique, sheared, DMat4::ZERO, DMat4::NAN] {
            assert_eq!(View::from_matrices(DMat4::IDENTITY, clip_from_view, SIZE), Err(ViewError::Matrices));
        }
    }
}

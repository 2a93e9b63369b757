use glam::{DAffine3, DVec2, DVec3, UVec2};
use volpage_octree::{Geometry, Shape, Viewing};

/// How a camera's rays spread.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Projection {
    /// Rays leave the eye.
    Perspective {
        /// The vertical field of view.
        fov_degrees: f64,
    },
    /// Parallel rays leave the plane through the eye.
    Orthographic {
        /// The height of the picture in world units.
        height: f64,
    },
}

/// A camera that cannot make a picture.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum CameraError {
    /// There is no direction to look in.
    #[error("the camera's eye and target must be finite and apart")]
    NoDirection,
    /// The picture's top is undefined.
    #[error("the camera's up vector must be finite, and not zero or along the line of sight")]
    NoUp,
    /// The field of view is out of range.
    #[error("a field of view of {0} degrees is not possible: it lies between 0 and 180")]
    FieldOfView(f64),
    /// The orthographic height is out of range.
    #[error("an orthographic height of {0} is not possible: it must be above 0")]
    Height(f64),
}

/// A ray in world space.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ray {
    /// Where it starts.
    pub origin: DVec3,
    /// Of unit length.
    pub direction: DVec3,
}

/// A right-handed camera in world space. It sees from its eye onwards, so it may stand inside a volume.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Camera {
    eye: DVec3,
    forward: DVec3,
    up: DVec3,
    projection: Projection,
    /// From the line of sight to the picture's centre, right and down, in heights of the picture.
    shift: DVec2,
    /// A pixel's width over its height. Negative for a mirrored picture.
    pixel_aspect: f64,
}

impl Camera {
    /// A camera at `eye` that looks at `target`, with `up` towards the top of the picture.
    pub fn look_at(eye: DVec3, target: DVec3, up: DVec3, projection: Projection) -> Result<Self, CameraError> {
        match projection {
            Projection::Perspective { fov_degrees } if !(fov_degrees > 0.0 && fov_degrees < 180.0) => {
                return Err(CameraError::FieldOfView(fov_degrees));
            }
            Projection::Orthographic { height } if !(height > 0.0 && height.is_finite()) => {
                return Err(CameraError::Height(height));
            }
            _ => {}
        }
        let forward = (target - eye).try_normalize().ok_or(CameraError::NoDirection)?;
        let right = forward.cross(up.try_normalize().ok_or(CameraError::NoUp)?);
        if right.length() < 1e-9 {
            return Err(CameraError::NoUp);
        }
        Ok(Self {
            eye,
            forward,
            up: right.normalize().cross(forward),
            projection,
            shift: DVec2::ZERO,
            pixel_aspect: 1.0,
        })
    }

    /// A camera that shows all of `points` in a picture of `size`. It looks at their mean from the side that
    /// `towards_eye` points to. An orthographic `projection` keeps its height.
    pub fn framing(
        points: &[DVec3],
        towards_eye: DVec3,
        up: DVec3,
        projection: Projection,
        size: UVec2,
    ) -> Result<Self, CameraError> {
        const MARGIN: f64 = 1.03;
        let centre = points.iter().sum::<DVec3>() / points.len() as f64;
        let axes = Self::look_at(towards_eye, DVec3::ZERO, up, projection)?;
        let size = size.max(UVec2::ONE);
        let reach = axes.pixel_width(size.y).1 * size.as_dvec2() / 2.0;
        let distance = |point: &DVec3| {
            let offset = *point - centre;
            let across = DVec2::new(offset.dot(axes.right()), offset.dot(axes.up)).abs();
            let needed = if reach.y > 0.0 { (across * MARGIN / reach).max_element() } else { offset.length() };
            needed - offset.dot(axes.forward)
        };
        let eye = centre - axes.forward * points.iter().map(distance).fold(0.0, f64::max);
        if eye.is_finite() { Ok(Self { eye, ..axes }) } else { Err(CameraError::NoDirection) }
    }

    /// The camera carried `degrees` anticlockwise around the line along `axis` through `pivot`.
    #[must_use]
    pub fn orbited(self, pivot: DVec3, axis: DVec3, degrees: f64) -> Self {
        let turn = glam::DQuat::from_axis_angle(axis.normalize_or(self.up), degrees.to_radians());
        Self { eye: pivot + turn * (self.eye - pivot), forward: turn * self.forward, up: turn * self.up, ..self }
    }

    /// For sending it to another process of the same version.
    #[doc(hidden)]
    pub fn to_bytes(&self) -> Vec<u8> {
        let lens = match self.projection {
            Projection::Perspective { fov_degrees } => [0.0, fov_degrees, self.pixel_aspect],
            Projection::Orthographic { height } => [1.0, height, self.pixel_aspect],
        };
        let numbers = [self.eye.to_array(), self.forward.into(), self.up.into(), lens, self.shift.extend(0.0).into()];
        numbers.as_flattened().iter().flat_map(|number| number.to_le_bytes()).collect()
    }

    /// The very camera that gave [these bytes](Self::to_bytes). `None` if none did.
    #[doc(hidden)]
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (numbers, []) = bytes.as_chunks() else { return None };
        let numbers: [[u8; 8]; 15] = numbers.try_into().ok()?;
        let numbers = numbers.map(f64::from_le_bytes);
        let [eye, forward, up, lens, shift] = std::array::from_fn(|row| DVec3::from_slice(&numbers[3 * row..]));
        let projection = match lens.x {
            0.0 => Projection::Perspective { fov_degrees: lens.y },
            1.0 => Projection::Orthographic { height: lens.y },
            _ => return None,
        };
        let square = Self::look_at(DVec3::ZERO, forward, up, projection).ok()?;
        let is_sound = numbers.iter().all(|number| number.is_finite())
            && lens.z != 0.0
            && square.forward.abs_diff_eq(forward, 1e-6)
            && square.up.abs_diff_eq(up, 1e-6);
        is_sound.then_some(Self { eye, forward, up, projection, shift: shift.truncate(), pixel_aspect: lens.z })
    }

    pub(crate) fn moved_to(self, eye: DVec3) -> Self {
        Self { eye, ..self }
    }

    pub(crate) fn with_shift(self, shift: DVec2) -> Self {
        Self { shift, ..self }
    }

    /// For so many rows from `top` on, of a picture that is `whole` rows high.
    pub(crate) fn of_rows(self, top: u32, rows: u32, whole: u32) -> Self {
        let (width, growth) = self.pixel_width(whole);
        let [top, rows, whole] = [top, rows, whole].map(f64::from);
        let projection = match self.projection {
            Projection::Perspective { .. } => {
                Projection::Perspective { fov_degrees: 2.0 * (growth * rows / 2.0).atan().to_degrees() }
            }
            Projection::Orthographic { .. } => Projection::Orthographic { height: width * rows },
        };
        let shift = (self.shift * whole + DVec2::Y * (top + (rows - whole) / 2.0)) / rows;
        Self { projection, shift, ..self }
    }

    pub(crate) fn with_pixel_aspect(self, pixel_aspect: f64) -> Self {
        Self { pixel_aspect, ..self }
    }

    /// Where the camera is.
    pub fn eye(&self) -> DVec3 {
        self.eye
    }

    /// The unit vector along the line of sight.
    pub fn forward(&self) -> DVec3 {
        self.forward
    }

    /// The unit vector towards the top of the picture.
    pub fn up(&self) -> DVec3 {
        self.up
    }

    /// The unit vector towards the right of the picture.
    pub fn right(&self) -> DVec3 {
        self.forward.cross(self.up)
    }

    /// How its rays spread.
    pub fn projection(&self) -> Projection {
        self.projection
    }

    /// The width of a pixel in a picture `rows` high, as `(at the eye, growth per unit of distance)`.
    pub fn pixel_width(&self, rows: u32) -> (f64, f64) {
        match self.projection {
            Projection::Perspective { fov_degrees } => {
                (0.0, 2.0 * (fov_degrees.to_radians() / 2.0).tan() / f64::from(rows))
            }
            Projection::Orthographic { height } => (height / f64::from(rows), 0.0),
        }
    }

    /// A scale, and then a shift, that take a pixel counted from the centre of a picture of `size` to how many
    /// [pixel widths](Self::pixel_width) it is to the right of and below the line of sight. They change nothing unless
    /// the camera came from a host's [matrices](crate::View::from_matrices).
    #[doc(hidden)]
    pub fn pixel_map(&self, size: UVec2) -> (DVec2, DVec2) {
        (DVec2::new(self.pixel_aspect, 1.0), self.shift * f64::from(size.y))
    }

    /// The ray through `pixel`, which is measured from the top left corner of a picture of `size`.
    pub fn ray(&self, pixel: DVec2, size: UVec2) -> Ray {
        self.rays(size)(pixel)
    }

    /// Gives the [`ray`](Self::ray) of any pixel, having done once what they all share.
    #[inline]
    pub fn rays(&self, size: UVec2) -> impl Fn(DVec2) -> Ray {
        let (scale, shift) = self.pixel_map(size);
        let (width, growth) = self.pixel_width(size.y);
        let right = self.right();
        move |pixel| {
            let off_axis = (pixel - size.as_dvec2() / 2.0) * scale + shift;
            let across = right * off_axis.x - self.up * off_axis.y;
            Ray { origin: self.eye + across * width, direction: (self.forward + across * growth).normalize() }
        }
    }
}

impl Viewing for Camera {
    fn viewing_volume(&self, size: UVec2, depth: f64) -> Geometry {
        let (width, growth) = self.pixel_width(size.y);
        let (scale, shift) = self.pixel_map(size);
        let extent = (width + growth * depth) * size.as_dvec2() * scale.abs();
        let aside = growth * depth * shift;
        let right = self.right() * extent.x;
        let up = self.up() * extent.y;
        let back = self.up() * aside.y - self.right() * aside.x - self.forward() * depth;
        if growth > 0.0 {
            Geometry::new(Shape::Frustum, DAffine3::from_cols(right / 2.0, up / 2.0, back, self.eye()))
        } else {
            Geometry::new(Shape::Lens, DAffine3::from_cols(right, up, back, self.eye() - back / 2.0))
        }
    }
}

#[cfg(test)]
mod tests {
    use glam::{dvec2, dvec3, uvec2};

    use super::*;

    const WIDE: Projection = Projection::Perspective { fov_degrees: 90.0 };

    #[test]
    fn the_top_left_corner_is_up_and_to_the_left() {
        let camera = Camera::look_at(DVec3::ZERO, DVec3::NEG_Z, DVec3::Y, WIDE).unwrap();
        let ray = camera.ray(dvec2(0.0, 0.0), uvec2(200, 100));
        assert!(ray.direction.abs_diff_eq(dvec3(-2.0, 1.0, -1.0).normalize(), 1e-12));

        let flat = Camera::look_at(DVec3::ZERO, DVec3::NEG_Z, DVec3::Y, Projection::Orthographic { height: 10.0 });
        let ray = flat.unwrap().ray(dvec2(0.0, 0.0), uvec2(200, 100));
        assert_eq!(ray, Ray { origin: dvec3(-10.0, 5.0, 0.0), direction: DVec3::NEG_Z });
    }

    #[test]
    fn framing_leaves_a_small_margin_on_the_tighter_axis() {
        let points = [dvec3(-4.0, -1.0, 0.0), dvec3(4.0, 1.0, 0.0)];
        let camera = Camera::framing(&points, DVec3::Z, DVec3::Y, WIDE, uvec2(200, 100)).unwrap();
        assert!(camera.eye().abs_diff_eq(dvec3(0.0, 0.0, 2.06), 1e-9));
        let turned = camera.orbited(DVec3::ZERO, DVec3::Y, 90.0);
        assert!(
            turned.eye().abs_diff_eq(dvec3(2.06, 0.0, 0.0), 1e-9) && turned.forward().abs_diff_eq(DVec3::NEG_X, 1e-9)
        );
    }

    #[test]
    fn bytes_give_the_same_camera_or_none() {
        for lens in [WIDE, Projection::Orthographic { height: 3.0 }] {
            let camera = Camera::look_at(dvec3(1e12, 0.1, 3.0), dvec3(7.0, 1e11, 2.0), DVec3::Z, lens).unwrap();
            let camera = camera.with_shift(dvec2(0.1, 0.2)).with_pixel_aspect(-1.5);
            assert_eq!(Camera::from_bytes(&camera.to_bytes()), Some(camera));
            assert_eq!(Camera::from_bytes(&camera.to_bytes()[8..]), None);
        }
        assert_eq!(Camera::from_bytes(&[0; 120]), None);
    }

    #[test]
    fn degenerate_cameras_are_refused() {
        assert_eq!(Camera::look_at(DVec3::X, DVec3::X, DVec3::Y, WIDE), Err(CameraError::NoDirection));
        assert_eq!(Camera::look_at(DVec3::NAN, DVec3::X, DVec3::Y, WIDE), Err(CameraError::NoDirection));
        assert_eq!(Camera::look_at(DVec3::ZERO, DVec3::Y, DVec3::Y, WIDE), Err(CameraError::NoUp));
        let too_wide = Projection::Perspective { fov_degrees: 180.0 };
        assert_eq!(Camera::look_at(DVec3::ZERO, DVec3::X, DVec3::Y, too_wide), Err(CameraError::FieldOfView(180.0)));
    }
}

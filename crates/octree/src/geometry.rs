use std::ops::Deref;
use std::sync::Arc;

use glam::{DAffine3, DVec3, UVec2, dvec3};

use crate::Mesh;

/// The form of a [`Geometry`], in its own space.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Shape {
    /// The square from -0.5 to 0.5 in x and y, at z = 0.
    Slice,
    /// The cube from -0.5 to 0.5.
    Lens,
    /// The pyramid from the origin to the square from -1 to 1 in x and y, at z = -1.
    Frustum,
    /// Triangles, such as a horizon.
    Mesh(Arc<Mesh>),
}

impl PartialEq for Shape {
    /// Meshes are equal only if they are the same one.
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Mesh(a), Self::Mesh(b)) => Arc::ptr_eq(a, b),
            _ => std::mem::discriminant(self) == std::mem::discriminant(other),
        }
    }
}

impl Shape {
    /// The least and greatest corner of the shape's bounding box.
    pub fn bounds(&self) -> [DVec3; 2] {
        match self {
            Self::Slice => [dvec3(-0.5, -0.5, 0.0), dvec3(0.5, 0.5, 0.0)],
            Self::Lens => [DVec3::splat(-0.5), DVec3::splat(0.5)],
            Self::Frustum => [DVec3::NEG_ONE, dvec3(1.0, 1.0, 0.0)],
            Self::Mesh(mesh) => mesh.bounds(),
        }
    }

    /// Whether the shape has an inside.
    pub fn is_solid(&self) -> bool {
        matches!(self, Self::Lens | Self::Frustum)
    }
}

/// The part of a volume that a user looks at: a slice, a lens or a mesh. A geometry whose transform is not finite
/// touches nothing.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Geometry {
    /// The shape, in its own space.
    pub shape: Shape,
    /// The transform from the shape's space to the volume's world space.
    pub to_world: DAffine3,
}

impl Geometry {
    /// `shape` placed by `to_world`.
    pub fn new(shape: Shape, to_world: DAffine3) -> Self {
        Self { shape, to_world }
    }

    /// The parallelogram around `centre` with the edges `width` and `height`.
    pub fn slice(centre: DVec3, width: DVec3, height: DVec3) -> Self {
        Self::new(Shape::Slice, DAffine3::from_cols(width, height, width.cross(height).normalize_or(DVec3::Z), centre))
    }

    /// The box of `size` around `centre`, along the world's axes.
    pub fn lens(centre: DVec3, size: DVec3) -> Self {
        Self::new(Shape::Lens, DAffine3::from_translation(centre) * DAffine3::from_scale(size))
    }

    /// What a `Camera` sees in a picture of `size`, up to `depth` in front of it.
    pub fn seen_by(camera: &impl Viewing, size: UVec2, depth: f64) -> Self {
        camera.viewing_volume(size, depth)
    }

    /// A mesh whose vertices are in world space.
    pub fn mesh(mesh: impl Into<Arc<Mesh>>) -> Self {
        Self::new(Shape::Mesh(mesh.into()), DAffine3::IDENTITY)
    }

    /// The corners of a box around the geometry, in world space.
    pub fn corners(&self) -> [DVec3; 8] {
        let bounds = self.shape.bounds();
        std::array::from_fn(|i| {
            self.to_world.transform_point3(dvec3(bounds[i & 1].x, bounds[i >> 1 & 1].y, bounds[i >> 2].z))
        })
    }
}

/// A camera, as [`Geometry::seen_by`] takes it. Cameras are defined in `volpage-scene`, which depends on this crate.
#[doc(hidden)]
pub trait Viewing {
    /// The frustum or box that a picture of `size` shows, up to `depth` in front of the eye.
    fn viewing_volume(&self, size: UVec2, depth: f64) -> Geometry;
}

impl<Pointer: Deref<Target: Viewing>> Viewing for Pointer {
    fn viewing_volume(&self, size: UVec2, depth: f64) -> Geometry {
        (**self).viewing_volume(size, depth)
    }
}

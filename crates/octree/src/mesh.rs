use glam::{DVec3, Vec3};

/// The most triangles in a leaf of the hierarchy.
const LEAF_TRIANGLES: usize = 4;

/// Vertices and triangles that make no mesh.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MeshError {
    /// There are no triangles, or too many.
    #[error("a mesh takes 1 to {max} triangles and as many vertices, not {0}", max = Mesh::MAX_TRIANGLES)]
    Count(usize),
    /// A triangle has a corner that is missing or not finite.
    #[error("triangle {0} names a vertex that does not exist or is not finite")]
    Triangle(usize),
}

/// Triangles with a bounding volume hierarchy (BVH), so that finding their bricks does not take longer as they get
/// more.
#[derive(Debug)]
pub struct Mesh {
    vertices: Vec<Vec3>,
    /// Each node of the hierarchy has a run of triangles, and its children have the two halves of that run.
    triangles: Vec<[u32; 3]>,
    /// Each node's bounding box. The children of node `i` are `2i + 1` and `2i + 2`.
    boxes: Vec<[Vec3; 2]>,
}

impl Mesh {
    /// The most triangles, and the most vertices. Either fits in a buffer under wgpu's default limits.
    pub const MAX_TRIANGLES: usize = 1 << 24;

    /// Makes a mesh. Each triangle has three indices into `vertices`, in either winding.
    pub fn new(vertices: Vec<Vec3>, mut triangles: Vec<[u32; 3]>) -> Result<Self, MeshError> {
        if triangles.is_empty() || triangles.len().max(vertices.len()) > Self::MAX_TRIANGLES {
            return Err(MeshError::Count(if triangles.is_empty() { 0 } else { triangles.len().max(vertices.len()) }));
        }
        let valid = |&corner: &u32| vertices.get(corner as usize).is_some_and(|vertex| vertex.is_finite());
        if let Some(index) = triangles.iter().position(|triangle| !triangle.iter().all(valid)) {
            return Err(MeshError::Triangle(index));
        }
        let mut boxes = vec![[Vec3::ZERO; 2]; 2 * triangles.len().div_ceil(LEAF_TRIANGLES).next_power_of_two()];
        split(&vertices, &mut triangles, &mut boxes, 0);
        Ok(Self { vertices, triangles, boxes })
    }

    /// The vertices, as they were given.
    pub fn vertices(&self) -> &[Vec3] {
        &self.vertices
    }

    /// The triangles, in an order of the mesh's own.
    pub fn triangles(&self) -> &[[u32; 3]] {
        &self.triangles
    }

    pub(crate) fn bounds(&self) -> [DVec3; 2] {
        self.boxes[0].map(|corner| corner.as_dvec3())
    }

    /// Whether `test` holds for any triangle. `test` is called only for triangles near the box from `min` to `max`.
    pub(crate) fn any_near(&self, [min, max]: [DVec3; 2], test: &impl Fn([DVec3; 3]) -> bool) -> bool {
        self.any_in(0, &self.triangles, &[min, max], test)
    }

    fn any_in(&self, node: usize, run: &[[u32; 3]], near: &[DVec3; 2], test: &impl Fn([DVec3; 3]) -> bool) -> bool {
        let [min, max] = self.boxes[node].map(|corner| corner.as_dvec3());
        if !(min.cmple(near[1]).all() && max.cmpge(near[0]).all()) {
            return false;
        }
        if run.len() <= LEAF_TRIANGLES {
            return run.iter().any(|triangle| test(triangle.map(|corner| self.vertices[corner as usize].as_dvec3())));
        }
        let (first, second) = run.split_at(run.len() / 2);
        self.any_in(2 * node + 1, first, near, test) || self.any_in(2 * node + 2, second, near, test)
    }
}

/// Halves a run of triangles across its longest axis, down to the leaves.
fn split(vertices: &[Vec3], run: &mut [[u32; 3]], boxes: &mut [[Vec3; 2]], node: usize) {
    let corners = run.as_flattened().iter().map(|&corner| vertices[corner as usize]);
    let [min, max] = corners.fold([Vec3::INFINITY, Vec3::NEG_INFINITY], |[min, max], at| [min.min(at), max.max(at)]);
    boxes[node] = [min, max];
    if run.len() > LEAF_TRIANGLES {
        let axis = (max - min).max_position();
        let half = run.len() / 2;
        let along = |triangle: &[u32; 3]| vertices[triangle[0] as usize][axis];
        run.select_nth_unstable_by(half, |a, b| along(a).total_cmp(&along(b)));
        let (first, second) = run.split_at_mut(half);
        split(vertices, first, boxes, 2 * node + 1);
        split(vertices, second, boxes, 2 * node + 2);
    }
}

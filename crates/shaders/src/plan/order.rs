//! Which boxes can be drawn one over another, and in what order.

use glam::{DVec3, UVec2};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use volpage_scene::Camera;

/// Boxes that reach into each other by less than this share of the thinner only touch, as tiles do.
const TOUCHING: f64 = 1e-5;

/// A sheared box in the scene.
pub(crate) struct SceneBox {
    /// Bit 0 of an index goes along its first edge, bit 1 along the second and bit 2 along the third.
    pub(crate) corners: [DVec3; 8],
    /// The first pixel that the box covers, and the one past the last.
    pub(crate) pixels: [UVec2; 2],
}

impl SceneBox {
    fn edges(&self) -> [DVec3; 3] {
        [1, 2, 4].map(|corner| (self.corners[corner] - self.corners[0]).normalize_or_zero())
    }

    /// The box's least and greatest distance from the eye along an axis.
    fn along(&self, axis: DVec3, eye: DVec3) -> (f64, f64) {
        let reach = self.corners.map(|corner| (corner - eye).dot(axis));
        (reach.into_iter().fold(f64::INFINITY, f64::min), reach.into_iter().fold(f64::NEG_INFINITY, f64::max))
    }
}

/// The indices of `boxes` in groups, from the back to the front. The boxes of a group overlap, or hide each other in a
/// ring, and have to be drawn together.
pub(crate) fn back_to_front(boxes: &[SceneBox], camera: &Camera) -> Vec<Vec<usize>> {
    let mut hides = DiGraph::<(), ()>::with_capacity(boxes.len(), 0);
    let nodes: Vec<_> = boxes.iter().map(|_| hides.add_node(())).collect();
    for (first, a) in boxes.iter().enumerate() {
        for (second, b) in boxes.iter().enumerate().take(first) {
            let share_pixels = a.pixels[0].max(b.pixels[0]).cmplt(a.pixels[1].min(b.pixels[1])).all();
            let [a_hides, b_hides] = if share_pixels { may_hide(a, b, camera) } else { [false; 2] };
            for (_, front, back) in
                [(a_hides, first, second), (b_hides, second, first)].into_iter().filter(|edge| edge.0)
            {
                hides.add_edge(nodes[front], nodes[back], ());
            }
        }
    }
    // A component comes after all that its edges lead to.
    kosaraju_scc(&hides).into_iter().map(|group| group.into_iter().map(NodeIndex::index).collect()).collect()
}

/// Whether `a` may hide some of `b`, and `b` some of `a`. A plane between them lets at most the eye's side do so.
fn may_hide(a: &SceneBox, b: &SceneBox, camera: &Camera) -> [bool; 2] {
    let own = a.edges();
    let other = b.edges();
    let faces = [own, other].into_iter().flat_map(|[x, y, z]| [x.cross(y), y.cross(z), z.cross(x)]);
    let skew = own.into_iter().flat_map(|edge| other.map(|other| edge.cross(other)));
    let mut may = [true; 2];
    for axis in faces.chain(skew).filter(|axis| axis.length() > 1e-9).flat_map(|axis| [axis, -axis]) {
        let (a_start, a_end) = a.along(axis, camera.eye());
        let (b_start, b_end) = b.along(axis, camera.eye());
        if a_end - b_start <= TOUCHING * (a_end - a_start).min(b_end - b_start) {
            let spreads = camera.pixel_width(1).1 > 0.0;
            let rate = camera.forward().dot(axis);
            let sides = if spreads { [a_end > 0.0, b_start < 0.0] } else { [rate > 0.0, rate < 0.0] };
            may = [may[0] && sides[0], may[1] && sides[1]];
        }
    }
    may
}

#[cfg(test)]
mod tests {
    use glam::dvec3;
    use volpage_octree::Geometry;
    use volpage_scene::Projection;

    use super::*;

    fn order(boxes: &[([f64; 3], [f64; 3])], projection: Projection) -> Vec<Vec<usize>> {
        let bounds = |&(centre, size): &([f64; 3], [f64; 3])| SceneBox {
            corners: Geometry::lens(centre.into(), size.into()).corners(),
            pixels: [UVec2::ZERO, UVec2::ONE],
        };
        let camera = Camera::look_at(dvec3(0.0, 0.0, 10.0), DVec3::ZERO, DVec3::Y, projection).unwrap();
        let mut groups = back_to_front(&boxes.iter().map(bounds).collect::<Vec<_>>(), &camera);
        groups.iter_mut().for_each(|group| group.sort_unstable());
        groups
    }

    #[test]
    fn a_wide_wall_hides_a_box_whose_centre_is_nearer_and_tiles_stay_apart() {
        let wall = ([40.0, 0.0, 0.0], [90.0, 9.0, 1.0]);
        let behind = ([0.0, 0.0, -2.0], [1.0; 3]);
        let tile = ([0.0, 0.0, -3.0], [1.0; 3]);
        let in_wall = ([0.0, 0.0, 0.7], [1.0; 3]);
        for projection in [Projection::Perspective { fov_degrees: 60.0 }, Projection::Orthographic { height: 9.0 }] {
            assert_eq!(order(&[wall, tile, behind], projection), [[1], [2], [0]]);
            assert_eq!(order(&[behind, in_wall, wall], projection), [vec![0], vec![1, 2]]);
        }
    }
}

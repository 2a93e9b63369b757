use std::ops::Range;

use glam::{DAffine3, DVec2, DVec3, UVec2};
use volpage_octree::Region;

use crate::View;

/// The pixels of a view whose rays can meet a box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Footprint {
    view: View,
    /// The corners: right of, below and in front of the eye.
    seen: [DVec3; 8],
    bounds: [UVec2; 2],
}

impl Footprint {
    /// Of a box in the scene's space, which may be sheared. Bit 0 of a corner's index goes along one edge, bit 1 along
    /// another and bit 2 along the third.
    pub fn new(view: &View, corners: [DVec3; 8]) -> Self {
        let camera = &view.camera;
        let [near, far] = view.near_and_far();
        let seen = corners.map(|corner| {
            DVec3::from([camera.right(), -camera.up(), camera.forward()].map(|axis| axis.dot(corner - camera.eye())))
        });
        let cuts = edges(seen).filter_map(|[from, to]| cut_at_depth(from, to, near));
        let bounds = pixels_around(view, seen.into_iter().filter(|corner| corner.z >= near).chain(cuts));
        let is_too_far = seen.iter().all(|corner| corner.z > far);
        Self { view: *view, seen, bounds: if is_too_far { [UVec2::ZERO; 2] } else { bounds } }
    }

    /// Of a box of a volume's voxels, where voxel `i` has its centre at `index_to_scene * i`.
    pub fn of_voxels(view: &View, voxels: Region, index_to_scene: DAffine3) -> Self {
        let corners = std::array::from_fn(|corner| {
            let is_far = glam::BVec3::from([1, 2, 4].map(|bit| corner & bit != 0));
            index_to_scene.transform_point3(glam::UVec3::select(is_far, voxels.max, voxels.min).as_dvec3() - 0.5)
        });
        let footprint = Self::new(view, corners);
        if voxels.is_empty() { Self { bounds: [UVec2::ZERO; 2], ..footprint } } else { footprint }
    }

    /// The first pixel, and the one past the last, of the rectangle around it.
    pub fn bounds(&self) -> [UVec2; 2] {
        self.bounds
    }

    /// The columns that it covers in a row. An empty range starts at 0.
    pub fn span(&self, row: u32) -> Range<u32> {
        let Self { view, seen, bounds: [first, end] } = self;
        let camera = &self.view.camera;
        if !(first.y..end.y).contains(&row) {
            return 0..0;
        }
        let (width, growth) = camera.pixel_width(view.size.y);
        let (scale, shift) = camera.pixel_map(view.size);
        // How far a point is below the plane of the rays along a row's top.
        let below = |row: u32, point: DVec3| {
            point.y - ((f64::from(row) - f64::from(view.size.y) / 2.0) * scale.y + shift.y) * (width + growth * point.z)
        };
        let mut slice = Vec::from_iter(seen.iter().copied().filter(|&at| below(row, at) * below(row + 1, at) <= 0.0));
        for (row, [from, to]) in [row, row + 1].into_iter().flat_map(|row| edges(*seen).map(move |edge| (row, edge))) {
            let [start, end] = [from, to].map(|point| below(row, point));
            slice.extend((start * end < 0.0).then(|| from.lerp(to, start / (start - end))));
        }
        let behind = slice.iter().filter(|point| point.z < 0.0);
        let cuts = behind.flat_map(|&to| slice.iter().filter_map(move |&from| cut_at_depth(from, to, 0.0)));
        let [left, right] = pixels_around(view, slice.iter().copied().filter(|point| point.z >= 0.0).chain(cuts));
        Some(left.x.max(first.x)..right.x.min(end.x)).filter(|span| !span.is_empty()).unwrap_or(0..0)
    }
}

fn edges(corners: [DVec3; 8]) -> impl Iterator<Item = [DVec3; 2]> {
    let from = move |index: usize| {
        [1, 2, 4].into_iter().filter(move |bit| index & bit == 0).map(move |bit| [index, index | bit])
    };
    (0..8).flat_map(from).map(move |ends| ends.map(|end| corners[end]))
}

fn cut_at_depth(from: DVec3, to: DVec3, depth: f64) -> Option<DVec3> {
    ((from.z < depth) != (to.z < depth)).then(|| from.lerp(to, (from.z - depth) / (from.z - to.z)).with_z(depth))
}

/// With no points, the first pixel is past the last.
fn pixels_around(view: &View, points: impl Iterator<Item = DVec3>) -> [UVec2; 2] {
    let (width, growth) = view.camera.pixel_width(view.size.y);
    let (scale, shift) = view.camera.pixel_map(view.size);
    let mut min = DVec2::INFINITY;
    let mut max = DVec2::NEG_INFINITY;
    for point in points {
        let pixel_width = (width + growth * point.z).max(f64::MIN_POSITIVE);
        let pixel = (point.truncate() / pixel_width - shift) / scale + view.size.as_dvec2() / 2.0;
        min = min.min(pixel);
        max = max.max(pixel);
    }
    [min.floor(), max.ceil()].map(|pixel| pixel.as_uvec2().min(view.size))
}

#[cfg(test)]
mod tests {
    use glam::{UVec3, dvec2, dvec3, uvec2};

    use super::*;
    use crate::{Camera, Projection};

    #[test]
    fn spans_hold_every_ray_that_meets_the_box_and_few_others() {
        let voxels = Region::new(UVec3::splat(10), UVec3::splat(20));
        let size = uvec2(96, 80);
        let outside = [dvec3(50.0, 40.0, 45.0), dvec3(14.5, 14.5, 50.0), dvec3(19.5, 19.5, 40.0)];
        let close = [dvec3(12.0, 13.0, 14.0), dvec3(21.0, 14.0, 17.0), dvec3(19.5, 9.5, 12.0)];
        for eye in outside.into_iter().chain(close) {
            for lens in [Projection::Perspective { fov_degrees: 50.0 }, Projection::Orthographic { height: 30.0 }] {
                let view = View::new(Camera::look_at(eye, dvec3(14.5, 14.5, 0.0), DVec3::Y, lens).unwrap(), size);
                let footprint = Footprint::of_voxels(&view, voxels, DAffine3::IDENTITY);
                let mut met = 0;
                let mut covered = 0;
                for pixel in Region::whole(size.extend(1)).cells() {
                    let ray = view.camera.ray(dvec2(pixel.x.into(), pixel.y.into()) + 0.5, size);
                    let [low, high] = [9.5, 19.5].map(|side| (side - ray.origin) / ray.direction);
                    let meets = low.min(high).max_element().max(0.0) < low.max(high).min_element();
                    let covers = footprint.span(pixel.y).contains(&pixel.x);
                    assert!(covers || !meets, "{pixel} from {eye}");
                    met += u32::from(meets);
                    covered += u32::from(covers);
                }
                assert!(met > 100 && covered <= met + 2 * (size.x + size.y), "{covered} for {met} from {eye}");
            }
        }
    }

    #[test]
    fn a_box_that_is_empty_or_behind_the_eye_covers_nothing() {
        let lens = Projection::Perspective { fov_degrees: 50.0 };
        let view = View::new(Camera::look_at(DVec3::splat(-5.0), DVec3::ONE, DVec3::Y, lens).unwrap(), uvec2(8, 8));
        let flat = Footprint::of_voxels(&view, Region::whole(UVec3::new(4, 0, 4)), DAffine3::IDENTITY);
        let behind =
            Footprint::of_voxels(&view, Region::whole(UVec3::ONE), DAffine3::from_translation(DVec3::splat(-9.0)));
        assert!((0..8).all(|row| flat.span(row).is_empty() && behind.span(row).is_empty()));
    }
}

use std::cmp::{Ordering, Reverse};

use crate::{BrickKey, Cache, Viewpoint, VolumeFacts};

/// How much a brick matters to the picture. Sorting puts the most urgent first.
///
/// That is the brick whose voxels look largest on screen, and then the nearest. The measure compares across volumes,
/// puts a parent before its children, and leaves the same blur everywhere when a list is cut short. Under a tolerance it
/// is multiplied by the error that is drawn without the brick, as in Strengert et al., "Hierarchical Visualization and
/// Compression of Large Volume Datasets Using GPU Clusters".
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
#[doc(alias("screen-space error", "priority"))]
pub struct Urgency {
    /// The brick that is ranked.
    pub key: BrickKey,
    /// How many pixels wide the brick's voxels look, in the view where they look widest.
    pub voxel_pixels: f32,
    /// The brick's distance from the nearest eye, in world units.
    pub distance: f32,
    /// The error that is drawn without the brick, in tolerances. 1 where errors play no part.
    pub error: f32,
    /// How many times more the brick matters for being in a region of interest. 1 outside them.
    pub interest: f32,
}

impl Urgency {
    /// Ranks a brick by its screen-space size. A volume that none of `viewpoints` shows counts as seen at a pixel per
    /// level-0 voxel.
    pub fn of(key: BrickKey, volume: &VolumeFacts, viewpoints: &[Viewpoint]) -> Self {
        let scale = f64::from(1u32 << key.brick.level);
        let edge = scale * volume.longest_edge();
        let seen =
            viewpoints.iter().filter(|viewpoint| viewpoint.volume == key.volume).map(|Viewpoint { view, .. }| {
                let eye = view.camera.eye();
                let nearest =
                    volume.octree.nearest_point(key.brick, volume.voxel_to_world.inverse().transform_point3(eye));
                let distance = volume.voxel_to_world.transform_point3(nearest).distance(eye);
                let (width, growth) = view.camera.pixel_width(view.size.y);
                // A voxel at the eye looks no larger than one a voxel away.
                (edge / (width + growth * distance.max(edge)), distance)
            });
        let (voxel_pixels, distance) = seen.reduce(|a, b| (a.0.max(b.0), a.1.min(b.1))).unwrap_or((scale, 0.0));
        Self { key, voxel_pixels: voxel_pixels as f32, distance: distance as f32, error: 1.0, interest: 1.0 }
    }

    /// Weighs the brick by the least error that is known of its ancestors, which keeps a parent before its children.
    #[must_use]
    pub fn with_error(self, volume: &VolumeFacts, cache: &dyn Cache) -> Self {
        let BrickKey { brick, .. } = self.key;
        let levels = brick.level + 1..if volume.tolerance > 0.0 { volume.octree.levels() } else { 0 };
        let errors = levels.filter_map(|level| cache.error(BrickKey::new(volume.id, brick.ancestor(level))));
        Self { error: errors.reduce(f32::min).unwrap_or(1.0), ..self }
    }

    fn order(&self) -> impl Ord {
        // The bits of floats that are not negative sort as the floats do. The address makes the order total.
        let BrickKey { volume, brick } = self.key;
        let address = (volume, brick.position.to_array());
        let worth = self.voxel_pixels * self.error * self.interest;
        (Reverse(worth.to_bits()), Reverse(brick.level), self.distance.to_bits(), address)
    }
}

impl Ord for Urgency {
    fn cmp(&self, other: &Self) -> Ordering {
        self.order().cmp(&other.order())
    }
}

impl PartialOrd for Urgency {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Urgency {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Urgency {}

//! Prefetching for a moving camera: what its rays will ask for next.

use glam::{DAffine3, DVec3};
use volpage_octree::{BrickId, BrickTest, Geometry, Region};
use volpage_scene::{Camera, View};

use super::super::slot_divider::ProbeBudget;
use crate::parts::{Motion, Urgency, WishList};
use crate::{BrickKey, BrickState, Cache, Demand, Probe, Viewer, Wishes};

/// The frames added to the age of the feedback and the source's latency, to give uploads time.
const UPLOAD_FRAMES: f64 = 6.0;
/// Feedback older than this tells nothing of how the camera moves.
const STALE_FRAMES: u64 = 12;

#[derive(Debug, Default)]
pub(super) struct CameraForecast {
    /// The camera's motion, with the frame of the last view.
    motion: Option<(Motion, u64)>,
}

impl CameraForecast {
    /// Wishes for up to `slots` bricks that the volume's first view is about to need, and returns how many.
    pub(super) fn prefetch(
        &mut self,
        &ProbeBudget { volume, rays, .. }: &ProbeBudget,
        slots: usize,
        demand: &Demand,
        cache: &dyn Cache,
        list: &mut WishList,
        wishes: &mut Wishes,
    ) -> usize {
        let Some(viewpoint) = demand.viewpoints.iter().find(|viewpoint| viewpoint.volume == volume.id) else {
            return 0;
        };
        let view = &viewpoint.view;
        let key = |brick| BrickKey::new(volume.id, brick);
        // A guess that is wrong should cost no more than the view itself.
        let slots = slots.min(rays.of(volume.id).len());
        // Rays end where the picture is opaque, so nothing much further off than they went is likely to be seen.
        let brick_edge = volume.longest_edge() * f64::from(volume.octree.brick_size().edge());
        let depth =
            2.0 * brick_edge + rays.of(volume.id).iter().map(|wish| f64::from(wish.distance)).fold(0.0, f64::max);
        let Some(ahead) = self.view_ahead(view, depth, demand, cache).filter(|_| slots > 0) else { return 0 };

        // A brick that rays could have asked for, and did not, is hidden. More than a level below them, nothing is known.
        let seen = BrickTest::new(&Geometry::seen_by(&view.camera, view.size, depth), volume.voxel_to_world.inverse());
        let viewer = Viewer::from(view);
        let is_hidden = |brick: BrickId| {
            let bounds = volume.octree.bounds(brick);
            let centre = (bounds.min + bounds.max) / 2;
            let wanted_before = || {
                let distance = Urgency::of(key(brick.parent()), volume, std::slice::from_ref(viewpoint)).distance;
                let parent_voxel = volume.longest_edge() * f64::from(2u32 << brick.level);
                parent_voxel > viewer.voxel_width + viewer.voxel_growth * f64::from(distance)
            };
            let has_seen_parent = || brick.parent() == volume.octree.root() || rays.contains(key(brick.parent()));
            !rays.contains(key(brick))
                && seen.touches(Region::new(centre, centre + 1))
                && (!has_seen_parent() || wanted_before())
        };
        let is_outside_part =
            |brick| view.part.is_some_and(|part| part.intersection(volume.octree.bounds(brick)).is_empty());
        let skipped =
            |brick| cache.state(key(brick)) == BrickState::Empty || is_outside_part(brick) || is_hidden(brick);
        let probe = Probe::seen_in(volume.id, &ahead, depth);
        let max_bricks = slots + rays.of(volume.id).len();
        list.build(volume, [&probe], max_bricks, skipped, |brick| cache.error(key(brick)));

        let new = list.nodes().iter().skip(1).filter(|node| !node.is_empty && !rays.contains(key(node.brick)));
        let start = wishes.show.len();
        let taken = wishes.show_new_within(slots, new.map(|node| key(node.brick)), cache);
        wishes.predicted.extend(&wishes.show[start..]);
        taken
    }

    /// The predicted view. `None` while the camera rests.
    fn view_ahead(&mut self, view: &View, depth: f64, demand: &Demand, cache: &dyn Cache) -> Option<View> {
        let camera = &view.camera;
        let pose = DAffine3::from_cols(camera.right(), camera.up(), -camera.forward(), camera.eye());
        let (motion, frame) = self.motion.get_or_insert((Motion::new(pose), demand.rays_frame));
        if demand.rays_frame > *frame {
            motion.observe(pose, (demand.rays_frame - *frame) as f64, depth / 8.0);
            *frame = demand.rays_frame;
        }
        let age = demand.frame.saturating_sub(demand.rays_frame);
        if !motion.is_moving() || age > STALE_FRAMES {
            return None;
        }
        let pose = motion.ahead(age as f64 + cache.latency_frames() + UPLOAD_FRAMES);
        let mut ahead = *view;
        let target = pose.transform_point3(DVec3::NEG_Z * depth);
        ahead.camera = Camera::look_at(pose.translation, target, pose.matrix3.y_axis, camera.projection()).ok()?;
        Some(ahead)
    }
}

//! Which brick answers for a sample: the one of its level, or the coarsest ancestor that is good enough.

use glam::DVec3;
use volpage_octree::BrickId;
use volpage_scene::Tolerance;
use volpage_store::SourceError;

use crate::bricks::Bricks;

/// Chooses bricks of one channel along a ray.
#[derive(Clone, Copy)]
pub(crate) struct Chooser<'a> {
    pub(crate) bricks: &'a Bricks<'a>,
    pub(crate) channel: u32,
    /// In physical values.
    tolerance: f64,
    /// The last brick that was wanted, and what was chosen for it.
    latest: Option<[BrickId; 2]>,
}

impl<'a> Chooser<'a> {
    pub(crate) fn new(bricks: &'a Bricks<'a>, channel: u32, tolerance: f64) -> Self {
        Self { bricks, channel, tolerance, latest: None }
    }

    /// `position` is in voxel space.
    pub(crate) fn choose(&mut self, position: DVec3, level: u32) -> Result<BrickId, SourceError> {
        let octree = &self.bricks.octree;
        let at = position / f64::from(1u32 << level);
        let wanted =
            BrickId::new(level, at.as_uvec3().min(octree.level_dims(level) - 1) >> octree.brick_size().edge().ilog2());
        let chosen = match self.latest {
            _ if self.tolerance == 0.0 => wanted,
            Some([before, chosen]) if before == wanted => chosen,
            _ => self.coarsest_for(wanted)?,
        };
        self.latest = Some([wanted, chosen]);
        Ok(chosen)
    }

    fn coarsest_for(&self, wanted: BrickId) -> Result<BrickId, SourceError> {
        let Bricks { source, octree, .. } = self.bricks;
        let channel = &source.info().channels[self.channel as usize];
        for above in (wanted.level + 1..octree.levels()).rev().map(|level| wanted.ancestor(level)) {
            let summary = source.summary(self.bricks.layer(self.channel), above)?;
            let bounds = [summary.min, summary.max];
            let error = Tolerance::physical_error(summary.error, bounds, channel.scale, channel.curve.as_deref());
            if (0.0..=self.tolerance).contains(&error) {
                return Ok(above);
            }
        }
        Ok(wanted)
    }
}

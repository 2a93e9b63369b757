//! Where a ray is inside regions of interest, and what that does to its level.

use volpage_scene::{Roi, Sampling};

use crate::steps::{Path, Span};

/// The steps from its origin at which a ray enters and leaves a region.
struct Crossing {
    enter: f64,
    exit: f64,
    level: u32,
}

/// One ray's way through the regions of one look.
pub(crate) struct Crossings {
    /// The regions that the ray meets, the finest first.
    crossings: Vec<Crossing>,
    /// The ray's part that the look draws.
    drawn: Span,
}

impl Crossings {
    /// The crossings lie whole steps from the start of `drawn`.
    pub(crate) fn new(path: &Path, rois: &[Roi], drawn: Span) -> Self {
        let whole = |at: f64| drawn.enter + (at - drawn.enter - f64::from(Sampling::REGION_ROUNDING)).ceil();
        let crossing = |region: &Roi| {
            let span = path.through_box(region.to_world);
            Crossing { enter: whole(span.enter), exit: whole(span.exit), level: region.level }
        };
        let mut crossings: Vec<_> = rois.iter().map(crossing).filter(|it| it.enter < it.exit).collect();
        crossings.sort_by_key(|crossing| crossing.level);
        Self { crossings, drawn }
    }

    /// The level at `distance` of a ray that would else take `level`, and where a region next changes it.
    pub(crate) fn piece_at(&self, distance: f64, level: u32) -> (u32, f64) {
        let at = distance + f64::from(Sampling::REGION_SLACK);
        let crossings = if (self.drawn.enter..self.drawn.exit).contains(&distance) { &self.crossings[..] } else { &[] };
        crossings.iter().fold((level, f64::INFINITY), |(level, end), crossing| match crossing {
            _ if crossing.level >= level || crossing.exit <= at => (level, end),
            _ if crossing.enter <= at => (crossing.level, end.min(crossing.exit)),
            _ => (level, end.min(crossing.enter)),
        })
    }
}

//! Prefetching for clips: which bricks of which frames to load while they play.
//!
//! One level of one layer is a *batch*. Batches are taken by how soon they are due, and each coarser level looks three
//! times as far ahead. So a source or a pool that cannot keep up leaves out the finest levels, and time is kept.

use std::ops::Range;

use rustc_hash::FxHashSet;
use volpage_octree::{BrickId, Octree};
use volpage_scene::Sight;

use crate::{BrickKey, BrickState, PoolId, VolumeId};

/// Root bricks that are due within this many leads go before everything else, since a frame without its root is late.
const ROOT_LEADS: f64 = 2.0;

/// A layer of a clip that a play head shows or is about to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LayerRequest {
    /// The layer's name in the pager.
    pub volume: VolumeId,
    /// The layer's levels and bricks.
    pub octree: Octree,
    /// The pool that the layer's bricks go into.
    pub pool: PoolId,
    /// Which of the sights given to [`Lookahead::plan`] see the layer. With none, its root alone is wanted.
    pub sights: Range<usize>,
    /// How long until the layer is shown, in *leads*: about the time that a load should be started ahead.
    pub due_leads: f64,
    /// What puts the request before or after the others that are due as soon.
    pub priority: Priority,
}

/// Why a request is served earlier or later than its due time says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Priority {
    /// The layer is on screen for want of a later frame, so its root must stay.
    Shown,
    /// The layer has been due for this many updates. The longest wait is served first, so no player starves.
    Overdue(u32),
    /// The host waits for all of the layer.
    Awaited,
    /// The request is served by when it is due.
    Normal,
    /// Nobody sees the layer's player.
    Unseen,
}

impl LayerRequest {
    /// A layer that is shown now.
    pub fn new(volume: VolumeId, octree: Octree, pool: PoolId, sights: Range<usize>) -> Self {
        Self { volume, octree, pool, sights, due_leads: 0.0, priority: Priority::Normal }
    }
}

#[derive(Clone, Debug, Default)]
struct Batch {
    /// The batch's range in `Lookahead::bricks`.
    bricks: Range<usize>,
    /// How many more bricks are wanted and get no slot.
    cut: usize,
}

/// Turns layer requests into wishes. It keeps its memory between frames.
#[derive(Debug, Default)]
pub struct Lookahead {
    /// The layers to load. The caller fills this before each plan.
    pub requests: Vec<LayerRequest>,
    /// Each request's batches, from its root down to the finest level that is seen.
    batches_of: Vec<Range<usize>>,
    batches: Vec<Batch>,
    /// The urgency, the request and the depth of each batch.
    order: Vec<(f64, usize, usize)>,
    /// The listed bricks, each with whether its children are worth listing.
    bricks: Vec<(BrickId, bool)>,
    listed: FxHashSet<BrickKey>,
}

impl Lookahead {
    /// Appends the wishes to `show`, the most urgent first, and takes them off each pool's `slots`. The children of a
    /// brick are listed once it is known not to be empty, so sparse frames cost what they hold.
    pub fn plan(
        &mut self,
        sights: &[Sight],
        slots: &mut [usize],
        state: impl Fn(BrickKey) -> BrickState,
        show: &mut Vec<BrickKey>,
    ) {
        self.order_batches(sights);
        let Self { requests, batches_of, batches, order, bricks, listed } = self;
        bricks.clear();
        listed.clear();
        for &(_, index, depth) in &*order {
            let request = &requests[index];
            let batch = batches_of[index].start + depth;
            let start = bricks.len();
            let mut cut = 0;
            let slots = &mut slots[request.pool.0];
            let mut list = |brick: BrickId, bricks: &mut Vec<_>| {
                let key = BrickKey::new(request.volume, brick);
                let state = state(key);
                if !listed.contains(&key) {
                    let Some(left) = slots.checked_sub(state.takes_slot().into()) else { return cut += 1 };
                    *slots = left;
                    listed.insert(key);
                    show.push(key);
                }
                bricks.push((brick, matches!(state, BrickState::InRam | BrickState::OnGpu)));
            };
            if depth == 0 {
                list(request.octree.root(), bricks);
            } else {
                let seen = |child: &BrickId| sights[request.sights.clone()].iter().any(|sight| sight.takes(*child));
                for parent in batches[batch - 1].bricks.clone() {
                    if let (parent, true) = bricks[parent] {
                        request.octree.children(parent).filter(seen).for_each(|child| list(child, bricks));
                    }
                }
            }
            batches[batch] = Batch { bricks: start..bricks.len(), cut };
        }
    }

    fn order_batches(&mut self, sights: &[Sight]) {
        let Self { requests, batches_of, batches, order, .. } = self;
        batches_of.clear();
        order.clear();
        for (index, request) in requests.iter().enumerate() {
            let root = request.octree.root().level;
            let start = order.len();
            let finest = sights[request.sights.clone()].iter().filter_map(Sight::finest_level).min().unwrap_or(root);
            order.extend((0..=root - finest).map(|depth| {
                let urgency = (1.0 + request.due_leads) / 3f64.powi((root - finest - depth) as i32);
                let urgency = match (request.priority, depth) {
                    (Priority::Shown, 0) => f64::MIN,
                    (Priority::Overdue(updates), 0) => -6.0 - f64::from(updates),
                    (Priority::Unseen, _) => 1e3 + urgency,
                    (_, 0) if request.due_leads == 0.0 => -5.0,
                    (Priority::Awaited, _) => urgency - 4.5,
                    (_, 0) if request.due_leads <= ROOT_LEADS => request.due_leads - 3.0,
                    _ => urgency,
                };
                (urgency, index, depth as usize)
            }));
            batches_of.push(start..order.len());
        }
        batches.resize(order.len(), Batch::default());
        order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then((a.1, a.2).cmp(&(b.1, b.2))));
    }

    /// The finest level of the request at `index` that is resident down from its root, each level to at least `share`.
    /// It is 0 if every level that is seen is resident.
    pub fn sharpest_level(&self, index: usize, share: f64, is_resident: impl Fn(BrickKey) -> bool) -> u32 {
        let LayerRequest { volume, octree, .. } = self.requests[index];
        let lacks = |batch: &Batch| {
            let resident = self.bricks[batch.bricks.clone()]
                .iter()
                .filter(|(brick, _)| is_resident(BrickKey::new(volume, *brick)));
            (resident.count() as f64) < share * (batch.bricks.len() + batch.cut) as f64
        };
        let depth = self.batches[self.batches_of[index].clone()].iter().position(lacks);
        depth.map_or(0, |depth| octree.root().level + 1 - (depth as u32).max(1))
    }

    /// The bricks that the request at `index` has wished for.
    pub fn bricks(&self, index: usize) -> impl Iterator<Item = BrickKey> {
        let bricks =
            self.batches[self.batches_of[index].clone()].iter().flat_map(|batch| &self.bricks[batch.bricks.clone()]);
        bricks.map(move |&(brick, _)| BrickKey::new(self.requests[index].volume, brick))
    }
}

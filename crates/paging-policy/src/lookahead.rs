//! Which bricks of which frames to load while clips play.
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
pub struct Cue {
    /// The layer's name in the pager.
    pub volume: VolumeId,
    /// Its levels and bricks.
    pub octree: Octree,
    /// Where they go.
    pub pool: PoolId,
    /// Which of the sights given to [`Lookahead::plan`] see it. With none, its root alone is wanted.
    pub sights: Range<usize>,
    /// How long until it is shown, in *leads*: about the time that a load should be started ahead.
    pub due_leads: f64,
    /// What puts it before or after the cues that are due as soon.
    pub rank: Rank,
}

/// Why a cue goes out of its turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rank {
    /// It is on screen for want of a later frame, so its root must stay.
    Shown,
    /// It has been due for this many updates. The longest wait is served first, so no player starves.
    Overdue(u32),
    /// Somebody waits for all of it.
    Awaited,
    /// Nothing moves it: it is served by when it is due.
    InTurn,
    /// Nobody sees its player.
    Unseen,
}

impl Cue {
    /// A layer that is shown now.
    pub fn new(volume: VolumeId, octree: Octree, pool: PoolId, sights: Range<usize>) -> Self {
        Self { volume, octree, pool, sights, due_leads: 0.0, rank: Rank::InTurn }
    }
}

#[derive(Clone, Debug, Default)]
struct Batch {
    /// In `Lookahead::bricks`.
    bricks: Range<usize>,
    /// How many more are wanted and get no slot.
    cut: usize,
}

/// Turns cues into wishes. It keeps its memory between frames.
#[derive(Debug, Default)]
pub struct Lookahead {
    /// The caller fills this before each plan.
    pub cues: Vec<Cue>,
    /// Each cue's batches, from its root down to the finest level that is seen.
    batches_of: Vec<Range<usize>>,
    batches: Vec<Batch>,
    /// The urgency, the cue and the depth of each batch.
    order: Vec<(f64, usize, usize)>,
    /// With whether the children of each are worth listing.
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
        let Self { cues, batches_of, batches, order, bricks, listed } = self;
        bricks.clear();
        listed.clear();
        for &(_, index, depth) in &*order {
            let cue = &cues[index];
            let batch = batches_of[index].start + depth;
            let start = bricks.len();
            let mut cut = 0;
            let slots = &mut slots[cue.pool.0];
            let mut list = |brick: BrickId, bricks: &mut Vec<_>| {
                let key = BrickKey::new(cue.volume, brick);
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
                list(cue.octree.root(), bricks);
            } else {
                let seen = |child: &BrickId| sights[cue.sights.clone()].iter().any(|sight| sight.takes(*child));
                for parent in batches[batch - 1].bricks.clone() {
                    if let (parent, true) = bricks[parent] {
                        cue.octree.children(parent).filter(seen).for_each(|child| list(child, bricks));
                    }
                }
            }
            batches[batch] = Batch { bricks: start..bricks.len(), cut };
        }
    }

    fn order_batches(&mut self, sights: &[Sight]) {
        let Self { cues, batches_of, batches, order, .. } = self;
        batches_of.clear();
        order.clear();
        for (index, cue) in cues.iter().enumerate() {
            let root = cue.octree.root().level;
            let start = order.len();
            let finest = sights[cue.sights.clone()].iter().filter_map(Sight::finest_level).min().unwrap_or(root);
            order.extend((0..=root - finest).map(|depth| {
                let urgency = (1.0 + cue.due_leads) / 3f64.powi((root - finest - depth) as i32);
                let urgency = match (cue.rank, depth) {
                    (Rank::Shown, 0) => f64::MIN,
                    (Rank::Overdue(updates), 0) => -6.0 - f64::from(updates),
                    (Rank::Unseen, _) => 1e3 + urgency,
                    (_, 0) if cue.due_leads == 0.0 => -5.0,
                    (Rank::Awaited, _) => urgency - 4.5,
                    (_, 0) if cue.due_leads <= ROOT_LEADS => cue.due_leads - 3.0,
                    _ => urgency,
                };
                (urgency, index, depth as usize)
            }));
            batches_of.push(start..order.len());
        }
        batches.resize(order.len(), Batch::default());
        order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then((a.1, a.2).cmp(&(b.1, b.2))));
    }

    /// The finest level of the `cue`th cue that is there down from its root, each level to at least `share`. It is 0
    /// if every level that is seen is there.
    pub fn sharpest_level(&self, cue: usize, share: f64, is_there: impl Fn(BrickKey) -> bool) -> u32 {
        let Cue { volume, octree, .. } = self.cues[cue];
        let lacks = |batch: &Batch| {
            let there =
                self.bricks[batch.bricks.clone()].iter().filter(|(brick, _)| is_there(BrickKey::new(volume, *brick)));
            (there.count() as f64) < share * (batch.bricks.len() + batch.cut) as f64
        };
        let depth = self.batches[self.batches_of[cue].clone()].iter().position(lacks);
        depth.map_or(0, |depth| octree.root().level + 1 - (depth as u32).max(1))
    }

    /// The bricks that the `cue`th cue has wished for.
    pub fn bricks(&self, cue: usize) -> impl Iterator<Item = BrickKey> {
        let bricks =
            self.batches[self.batches_of[cue].clone()].iter().flat_map(|batch| &self.bricks[batch.bricks.clone()]);
        bricks.map(move |&(brick, _)| BrickKey::new(self.cues[cue].volume, brick))
    }
}

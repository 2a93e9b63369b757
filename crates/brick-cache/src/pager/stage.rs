//! Each update's part in playback: before it, cueing the frames that players need, and after it, choosing what they
//! show.

use std::time::Duration;

use rustc_hash::FxHashSet;
use volpage_paging_policy::lookahead::{Lookahead, Rank};
use volpage_paging_policy::{BrickKey, Cache, VolumeId};
use volpage_scene::Sight;
use volpage_store::SourceError;

use super::seat::{Arrivals, Seat};
use super::{Pace, Pager};
use crate::playback::Cadence;
use crate::{ClipId, PlayerId};

/// The players, and their working lists.
pub(super) struct Stage {
    /// By id.
    pub(super) seats: Vec<Seat>,
    /// The host's latest frame times. The shortest counts, so that one hitch changes nothing.
    pub(super) ticks: [Duration; 4],
    /// The bricks to show, the most urgent first.
    pub(super) wishes: Vec<BrickKey>,
    /// In an update that awaits players: the layers that are due, and whether nothing of them was left to load.
    pub(super) awaited_layers: FxHashSet<VolumeId>,
    pub(super) is_settled: bool,
    lookahead: Lookahead,
    sights: Vec<Sight>,
    slots: Vec<usize>,
}

impl Stage {
    pub(super) fn new() -> Self {
        let (seats, wishes, awaited_layers, lookahead, sights, slots) = Default::default();
        Self {
            seats,
            ticks: [Duration::from_secs(1) / 60; 4],
            wishes,
            awaited_layers,
            is_settled: false,
            lookahead,
            sights,
            slots,
        }
    }

    pub(super) fn index_of(&self, id: PlayerId) -> Option<usize> {
        self.seats.binary_search_by_key(&id, |seat| seat.id).ok()
    }

    pub(super) fn remove_players_of(&mut self, clip: ClipId) {
        self.seats.retain(|seat| seat.clip != clip);
    }
}

impl Pager {
    /// Why a player does not show the frame that is due, or not all of it, if a read has failed.
    pub fn player_failure(&self, id: PlayerId) -> Option<&SourceError> {
        let seat = &self.stage.seats[self.stage.index_of(id)?];
        seat.failure(&Arrivals {
            member: self.tiers.clip_of(seat.clip),
            tiers: &self.tiers,
            lookahead: &self.stage.lookahead,
        })
    }

    /// Makes the roots of what players show the newest bricks, which a pool that shrinks keeps.
    pub(super) fn keep_shown_frames(&mut self) {
        let Self { tiers, stage, .. } = self;
        for seat in &stage.seats {
            let (Some(showing), Some(index)) = (seat.player.showing, tiers.clip_index(seat.clip)) else { continue };
            let member = &tiers.clips[index];
            for &channel in &member.shown {
                let layer = member.layer_id(showing.frame / member.clip.group_frames(), channel);
                tiers.pools[member.pool.0].touch(BrickKey::new(layer, member.reader.octree.root()), tiers.frame);
            }
        }
    }

    pub(super) fn cue_players(&mut self, pace: Pace) {
        let _span = tracing::debug_span!("players").entered();
        let Self { tiers, stage: Stage { seats, ticks, wishes, lookahead, sights, slots, .. }, .. } = self;
        let tick = ticks.iter().copied().min().unwrap_or_default();
        let cadence = Cadence { tick, latency_updates: tiers.latency_frames, may_skip: pace != Pace::Awaiting };
        lookahead.cues.clear();
        sights.clear();
        for seat in seats {
            seat.age_sights(pace);
            let first = sights.len();
            sights.extend_from_slice(&seat.sights);
            seat.cue(tiers.clip_of(seat.clip), cadence, first..sights.len(), &mut lookahead.cues);
        }
        slots.clear();
        slots.extend(tiers.pools.iter().map(|pool| pool.clip_slots));
        wishes.clear();
        lookahead.plan(sights, slots, |key| tiers.state(key), wishes);
    }

    pub(super) fn choose_frames(&mut self, pace: Pace) {
        let Self { tiers, agenda, stage: Stage { seats, lookahead, awaited_layers, is_settled, .. }, .. } = self;
        if pace == Pace::Awaiting {
            awaited_layers.clear();
            awaited_layers.extend(lookahead.cues.iter().filter(|cue| cue.rank == Rank::Awaited).map(|cue| cue.volume));
            // A brick that arrived in this update may have children that only the next one lists.
            let is_open = |key: BrickKey| awaited_layers.contains(&key.volume) && tiers.failures.get(key).is_none();
            *is_settled = !agenda.lacking.iter().any(|&(key, _)| is_open(key));
            if !*is_settled {
                return;
            }
        }
        seats
            .iter_mut()
            .for_each(|seat| seat.choose(&Arrivals { member: tiers.clip_of(seat.clip), tiers, lookahead }, pace));
    }
}

//! Each update's part in playback: before it, requesting the frames that players need, and after it, choosing what they
//! show.

use std::time::Duration;

use rustc_hash::FxHashSet;
use volpage_paging_policy::lookahead::{Lookahead, Priority};
use volpage_paging_policy::{BrickKey, Cache, VolumeId};
use volpage_scene::Sight;
use volpage_store::SourceError;

use super::player_entry::{ClipResidency, PlayerEntry};
use super::{Pager, UpdateMode};
use crate::playback::UpdateTiming;
use crate::{ClipId, PlayerId};

/// The players, and their working lists.
pub(super) struct PlaybackState {
    /// The players, sorted by id.
    pub(super) players: Vec<PlayerEntry>,
    /// The host's latest frame times. The shortest counts, so that one hitch changes nothing.
    pub(super) frame_times: [Duration; 4],
    /// The bricks to show, the most urgent first.
    pub(super) wishes: Vec<BrickKey>,
    /// In an update that awaits players: the layers that are due, and whether nothing of them was left to load.
    pub(super) awaited_layers: FxHashSet<VolumeId>,
    pub(super) is_settled: bool,
    lookahead: Lookahead,
    sights: Vec<Sight>,
    slots: Vec<usize>,
}

impl PlaybackState {
    pub(super) fn new() -> Self {
        Self {
            players: Vec::new(),
            frame_times: [Duration::from_secs(1) / 60; 4],
            wishes: Vec::new(),
            awaited_layers: FxHashSet::default(),
            is_settled: false,
            lookahead: Lookahead::default(),
            sights: Vec::new(),
            slots: Vec::new(),
        }
    }

    pub(super) fn index_of(&self, id: PlayerId) -> Option<usize> {
        self.players.binary_search_by_key(&id, |entry| entry.id).ok()
    }

    pub(super) fn remove_players_of(&mut self, clip: ClipId) {
        self.players.retain(|entry| entry.clip != clip);
    }
}

impl Pager {
    /// Why a player does not show the frame that is due, or not all of it, if a read has failed.
    pub fn player_failure(&self, id: PlayerId) -> Option<&SourceError> {
        let entry = &self.playback.players[self.playback.index_of(id)?];
        entry.failure(&ClipResidency {
            clip_entry: self.tiers.clip_of(entry.clip),
            tiers: &self.tiers,
            lookahead: &self.playback.lookahead,
        })
    }

    /// Makes the roots of what players show the newest bricks, which a pool that shrinks keeps.
    pub(super) fn keep_shown_frames(&mut self) {
        let Self { tiers, playback, .. } = self;
        for entry in &playback.players {
            let (Some(showing), Some(index)) = (entry.player.showing, tiers.clip_index(entry.clip)) else { continue };
            let clip_entry = &tiers.clips[index];
            for &channel in &clip_entry.shown {
                let layer = clip_entry.layer_id(showing.frame / clip_entry.clip.group_frames(), channel);
                tiers.pools[clip_entry.pool.0]
                    .touch(BrickKey::new(layer, clip_entry.reader.octree.root()), tiers.frame);
            }
        }
    }

    pub(super) fn request_frames(&mut self, mode: UpdateMode) {
        let _span = tracing::debug_span!("players").entered();
        let Self {
            tiers, playback: PlaybackState { players, frame_times, wishes, lookahead, sights, slots, .. }, ..
        } = self;
        let frame_time = frame_times.iter().copied().min().unwrap_or_default();
        let timing = UpdateTiming {
            frame_time,
            latency_updates: tiers.latency_frames,
            may_skip: mode != UpdateMode::AwaitPlayers,
        };
        lookahead.requests.clear();
        sights.clear();
        for entry in players {
            entry.age_sights(mode);
            let first = sights.len();
            sights.extend_from_slice(&entry.sights);
            entry.request_frames(tiers.clip_of(entry.clip), timing, first..sights.len(), &mut lookahead.requests);
        }
        slots.clear();
        slots.extend(tiers.pools.iter().map(|pool| pool.clip_slots));
        wishes.clear();
        lookahead.plan(sights, slots, |key| tiers.state(key), wishes);
    }

    pub(super) fn choose_frames(&mut self, mode: UpdateMode) {
        let Self {
            tiers, work, playback: PlaybackState { players, lookahead, awaited_layers, is_settled, .. }, ..
        } = self;
        if mode == UpdateMode::AwaitPlayers {
            awaited_layers.clear();
            let awaited = lookahead.requests.iter().filter(|request| request.priority == Priority::Awaited);
            awaited_layers.extend(awaited.map(|request| request.volume));
            // A brick that arrived in this update may have children that only the next one lists.
            let is_open = |key: BrickKey| awaited_layers.contains(&key.volume) && tiers.failures.get(key).is_none();
            *is_settled = !work.pending.iter().any(|&(key, _)| is_open(key));
            if !*is_settled {
                return;
            }
        }
        for entry in players {
            entry.choose(&ClipResidency { clip_entry: tiers.clip_of(entry.clip), tiers, lookahead }, mode);
        }
    }
}

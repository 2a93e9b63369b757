//! Each update's part in playback: before it, cueing the frames that players need, and after it, choosing what they show.

use std::ops::Range;
use std::time::Duration;

use rustc_hash::FxHashSet;
use volpage_octree::Sight;
use volpage_paging_policy::parts::{Cue, Lookahead};
use volpage_paging_policy::{BrickKey, BrickState, Cache, VolumeId};
use volpage_store::{SourceError, SourceErrorKind};

use super::clips::ClipMember;
use super::tiers::Tiers;
use super::{Pace, Pager};
use crate::playback::{Cadence, Program};
use crate::{ClipId, Player, PlayerId, Showing};

/// A player that has not been drawn for this many updates is out of sight.
const SIGHT_UPDATES: u32 = 8;
/// A level is given up once less than this share of it is there, and taken up once this much of it is, in the next
/// frames too. The gap keeps detail from flickering.
const KEEPING_SHARE: f64 = 0.75;
const GAINING_SHARE: f64 = 0.95;

/// A player, and what the pager keeps about it.
pub(super) struct Seat {
    pub(super) id: PlayerId,
    pub(super) player: Player,
    /// The host can swap two players, but not their seats.
    pub(super) clip: ClipId,
    pub(super) sights: Vec<Sight>,
    pub(super) is_freshly_seen: bool,
    unseen_updates: u32,
    /// A frame that was due and had not arrived. It stays wished for, or a very slow source would never finish one.
    overdue: Option<u32>,
    due: Showing,
    /// The cues of each group, for the frames that are due and for the next. They run over the channels.
    cues: [Range<usize>; 3],
}

impl Seat {
    pub(super) fn new(id: PlayerId, player: Player) -> Self {
        let due = Showing { frame: 0, blend: None, finest_level: 0, is_held: false };
        let (clip, sights, cues) = (player.clip, Vec::new(), Default::default());
        Self { id, player, clip, sights, is_freshly_seen: false, unseen_updates: 0, overdue: None, due, cues }
    }

    fn age_sights(&mut self, pace: Pace) {
        let was_seen = std::mem::take(&mut self.is_freshly_seen);
        self.unseen_updates =
            if was_seen { 0 } else { self.unseen_updates.saturating_add((pace == Pace::PerFrame).into()) };
        if self.unseen_updates > SIGHT_UPDATES {
            self.sights.clear();
        }
    }

    fn cue(&mut self, member: &ClipMember, cadence: Cadence, sights: Range<usize>, cues: &mut Vec<Cue>) {
        let (program, group_frames) =
            (Program::new(&self.player.playhead, &member.clip, cadence), member.clip.group_frames());
        let mut cue = |group: u32, sights: Range<usize>, due_leads: f64, is_awaited: bool| {
            let start = cues.len();
            cues.extend(member.shown.iter().map(|&channel| {
                let mut cue =
                    Cue::new(member.layer_id(group, channel), member.reader.octree, member.pool, sights.clone());
                (cue.due_leads, cue.is_awaited) = (due_leads, is_awaited);
                cue
            }));
            start..cues.len()
        };
        let shown = self.player.showing.filter(|showing| showing.frame / group_frames != program.frame / group_frames);
        if let Some(Showing { frame, is_held, .. }) = shown {
            // Its roots are kept to fall back on. Once it has been held, its detail is too.
            cue(frame / group_frames, if is_held { sights.clone() } else { 0..0 }, 0.0, false);
        }
        if let Some(frame) = self.overdue {
            cue(frame / group_frames, 0..0, 0.0, false);
        }
        let mut due = |frame: u32| cue(frame / group_frames, sights.clone(), 0.0, !cadence.may_skip);
        self.cues = [due(program.frame), program.blend.map_or(0..0, |(frame, _)| due(frame)), 0..0];
        for (ahead, (group, due_leads)) in program.upcoming().enumerate() {
            let cues = cue(group, sights.clone(), due_leads, false);
            if ahead == 0 {
                self.cues[2] = cues;
            }
        }
        (self.due.frame, self.due.blend) = (program.frame, program.blend);
    }

    fn choose(&mut self, member: &ClipMember, tiers: &Tiers, lookahead: &Lookahead, pace: Pace) {
        let (Showing { frame, blend, .. }, group_frames) = (self.due, member.clip.group_frames());
        let has_roots = |frame: u32| {
            let mut layers = member.shown.iter().map(|&channel| member.layer_id(frame / group_frames, channel));
            layers.all(|layer| tiers.locate(member, layer).is_some())
        };
        // A source that cannot be reached may answer next time, and a coarser picture is better than a late one.
        let is_whole = |cues: &Range<usize>| {
            failure_in(cues.clone(), tiers, lookahead).is_none_or(|error| error.kind() == SourceErrorKind::Io)
        };
        let before = self.player.showing.filter(|showing| has_roots(showing.frame));
        let may_hold = before.is_some_and(|showing| showing.frame / group_frames != frame / group_frames);
        if !has_roots(frame) || (may_hold && !is_whole(&self.cues[0])) {
            let arrived = self.overdue.take_if(|&mut frame| has_roots(frame));
            let late = arrived.map(|frame| Showing {
                frame,
                blend: None,
                finest_level: member.reader.octree.root().level,
                is_held: true,
            });
            self.player.showing = late.or(before.map(|showing| Showing { blend: None, is_held: true, ..showing }));
            let can_arrive = |&frame: &u32| {
                let root = |&channel: &u32| {
                    BrickKey::new(member.layer_id(frame / group_frames, channel), member.reader.octree.root())
                };
                !has_roots(frame) && member.shown.iter().all(|channel| tiers.failures.get(root(channel)).is_none())
            };
            self.overdue = self.overdue.filter(can_arrive).or(Some(frame).filter(can_arrive));
            return;
        }

        let blend = blend.filter(|&(frame, _)| has_roots(frame) && is_whole(&self.cues[1]));
        let drawn = &self.cues[..if blend.is_some() { 2 } else { 1 }];
        let sharpest = |cues: &[Range<usize>], share: f64| {
            let is_there = |key| tiers.is_drawable(key) || tiers.state(key) == BrickState::Failed;
            cues.iter().cloned().flatten().map(|cue| lookahead.sharpest_level(cue, share, is_there)).max().unwrap_or(0)
        };
        let finest_level = if pace == Pace::Awaiting || !self.player.playhead.is_moving() {
            sharpest(drawn, 1.0) * u32::from(pace == Pace::Awaiting)
        } else {
            let had = before.map_or(u32::MAX, |showing| showing.finest_level);
            let gained = if had > 0 { sharpest(&self.cues, GAINING_SHARE) } else { 0 };
            had.min(gained).max(sharpest(drawn, KEEPING_SHARE))
        };
        (self.player.showing, self.overdue) = (Some(Showing { frame, blend, finest_level, is_held: false }), None);
    }
}

/// The error of a brick that these cues wish for.
fn failure_in<'a>(cues: Range<usize>, tiers: &'a Tiers, lookahead: &Lookahead) -> Option<&'a SourceError> {
    let bricks = cues.filter(|_| !tiers.failures.is_empty()).flat_map(|cue| lookahead.bricks(cue));
    bricks
        .filter_map(|key| Some(&tiers.failures.get(key)?.error))
        .min_by_key(|error| error.kind() == SourceErrorKind::Io)
}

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
        seat.cues[..2].iter().find_map(|cues| failure_in(cues.clone(), &self.tiers, &self.stage.lookahead))
    }

    pub(super) fn cue_players(&mut self, pace: Pace) {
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
            awaited_layers.extend(lookahead.cues.iter().filter(|cue| cue.is_awaited).map(|cue| cue.volume));
            // A brick that arrived in this update may have children that only the next one lists.
            let is_open = |key: BrickKey| awaited_layers.contains(&key.volume) && tiers.failures.get(key).is_none();
            *is_settled = !agenda.lacking.iter().any(|&(key, _)| is_open(key));
            if !*is_settled {
                return;
            }
        }
        seats.iter_mut().for_each(|seat| seat.choose(tiers.clip_of(seat.clip), tiers, lookahead, pace));
    }
}

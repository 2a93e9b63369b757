//! One player's part in an update: the frames that it cues, and which of them it then shows.

use std::ops::Range;

use volpage_paging_policy::lookahead::{Cue, Lookahead, Rank};
use volpage_paging_policy::{BrickKey, BrickState, Cache, VolumeId};
use volpage_scene::Sight;
use volpage_store::{SourceError, SourceErrorKind};

use super::Pace;
use super::clips::ClipMember;
use super::tiers::Tiers;
use crate::playback::{Cadence, Program};
use crate::{ClipId, FrameBlend, Player, PlayerId, Showing};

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
    overdue_updates: u32,
    due: Showing,
    /// The cues of each group, for the frames that are due and for the next. They run over the channels.
    cues: [Range<usize>; 3],
}

impl Seat {
    pub(super) fn new(id: PlayerId, player: Player) -> Self {
        let due = Showing { frame: 0, blend: None, finest_level: 0, is_held: false };
        let clip = player.clip;
        let sights = Vec::new();
        let cues = Default::default();
        Self {
            id,
            player,
            clip,
            sights,
            is_freshly_seen: false,
            unseen_updates: 0,
            overdue: None,
            overdue_updates: 0,
            due,
            cues,
        }
    }

    pub(super) fn age_sights(&mut self, pace: Pace) {
        let was_seen = std::mem::take(&mut self.is_freshly_seen);
        self.unseen_updates =
            if was_seen { 0 } else { self.unseen_updates.saturating_add((pace == Pace::PerFrame).into()) };
        if self.unseen_updates > SIGHT_UPDATES {
            self.sights.clear();
        }
    }

    pub(super) fn cue(&mut self, member: &ClipMember, cadence: Cadence, sights: Range<usize>, cues: &mut Vec<Cue>) {
        let program = Program::new(&self.player.playhead, &member.clip, cadence);
        let group_frames = member.clip.group_frames();
        let mut cue = |group: u32, sights: Range<usize>, due_leads: f64, rank: Rank| {
            let start = cues.len();
            cues.extend(member.shown.iter().map(|&channel| {
                let mut cue =
                    Cue::new(member.layer_id(group, channel), member.reader.octree, member.pool, sights.clone());
                cue.due_leads = due_leads;
                cue.rank = rank;
                cue
            }));
            start..cues.len()
        };
        if let Some(Showing { frame, is_held, .. }) = self.player.showing {
            // Its roots are kept to fall back on. Once it has been held, its detail is too.
            cue(frame / group_frames, if is_held { sights.clone() } else { 0..0 }, 0.0, Rank::Shown);
        }
        let if_seen = |rank| if sights.is_empty() { Rank::Unseen } else { rank };
        if let Some(frame) = self.overdue {
            cue(frame / group_frames, 0..0, 0.0, if_seen(Rank::Overdue(self.overdue_updates)));
        }
        let rank = if cadence.may_skip { if_seen(Rank::InTurn) } else { Rank::Awaited };
        let mut due = |frame: u32| cue(frame / group_frames, sights.clone(), 0.0, rank);
        self.cues = [due(program.frame), program.blend.map_or(0..0, |(frame, _)| due(frame)), 0..0];
        for (ahead, (group, due_leads)) in
            program.upcoming().take(if sights.is_empty() { 1 } else { usize::MAX }).enumerate()
        {
            let cues = cue(group, sights.clone(), due_leads, if_seen(Rank::InTurn));
            if ahead == 0 {
                self.cues[2] = cues;
            }
        }
        (self.due.frame, self.due.blend) =
            (program.frame, program.blend.map(|(frame, share)| FrameBlend { frame, share }));
    }

    /// Decides what the player shows, once the update's uploads are known.
    pub(super) fn choose(&mut self, arrivals: &Arrivals, pace: Pace) {
        let Showing { frame, blend, .. } = self.due;
        let group_frames = arrivals.member.clip.group_frames();
        let before = self.player.showing.filter(|showing| arrivals.has_roots(showing.frame));
        let may_hold = before.is_some_and(|showing| showing.frame / group_frames != frame / group_frames);
        if !arrivals.has_roots(frame) || (may_hold && arrivals.is_damaged(&self.cues[0])) {
            return self.hold(before, arrivals);
        }
        let blend = blend.filter(|blend| arrivals.has_roots(blend.frame) && !arrivals.is_damaged(&self.cues[1]));
        let drawn = &self.cues[..if blend.is_some() { 2 } else { 1 }];
        let finest_level = match before.map_or(u32::MAX, |showing| showing.finest_level) {
            _ if pace == Pace::Awaiting => arrivals.sharpest_level(drawn, 1.0),
            _ if !self.player.playhead.is_moving() => 0,
            0 => arrivals.sharpest_level(drawn, KEEPING_SHARE),
            had => had
                .min(arrivals.sharpest_level(&self.cues, GAINING_SHARE))
                .max(arrivals.sharpest_level(drawn, KEEPING_SHARE)),
        };
        self.player.showing = Some(Showing { frame, blend, finest_level, is_held: false });
        self.overdue = None;
    }

    /// Shows the overdue frame if that has come, or else the one `before`.
    fn hold(&mut self, before: Option<Showing>, arrivals: &Arrivals) {
        let arrived = self.overdue.take_if(|&mut frame| arrivals.has_roots(frame));
        let finest_level = arrivals.member.reader.octree.root().level;
        let shown = arrived.map(|frame| Showing { frame, finest_level, ..self.due }).or(before);
        self.player.showing = shown.map(|showing| Showing { blend: None, is_held: true, ..showing });
        self.overdue_updates = if self.overdue.is_some() { self.overdue_updates.saturating_add(1) } else { 0 };
        self.overdue = self.overdue.into_iter().chain([self.due.frame]).find(|&frame| arrivals.awaits_roots(frame));
    }

    /// The error of a brick that is due.
    pub(super) fn failure<'a>(&self, arrivals: &Arrivals<'a>) -> Option<&'a SourceError> {
        self.cues[..2].iter().flat_map(|cues| arrivals.failures(cues)).next()
    }
}

/// What there is of one clip's frames.
pub(super) struct Arrivals<'a> {
    pub(super) member: &'a ClipMember,
    pub(super) tiers: &'a Tiers,
    pub(super) lookahead: &'a Lookahead,
}

impl<'a> Arrivals<'a> {
    fn layers(&self, frame: u32) -> impl Iterator<Item = VolumeId> {
        let group = frame / self.member.clip.group_frames();
        self.member.shown.iter().map(move |&channel| self.member.layer_id(group, channel))
    }

    fn has_roots(&self, frame: u32) -> bool {
        self.layers(frame).all(|layer| self.tiers.locate(self.member, layer).is_some())
    }

    /// Whether some are missing, and none has failed.
    fn awaits_roots(&self, frame: u32) -> bool {
        let root = self.member.reader.octree.root();
        !self.has_roots(frame)
            && self.layers(frame).all(|layer| self.tiers.failures.get(BrickKey::new(layer, root)).is_none())
    }

    fn failures(&self, cues: &Range<usize>) -> impl Iterator<Item = &'a SourceError> + use<'a> {
        let Self { tiers, lookahead, .. } = *self;
        let bricks = cues.clone().filter(|_| !tiers.failures.is_empty()).flat_map(|cue| lookahead.bricks(cue));
        bricks.filter_map(|key| Some(&tiers.failures.get(key)?.error))
    }

    /// A source that cannot be reached may answer next time, and a coarser picture is then better than a late one.
    fn is_damaged(&self, cues: &Range<usize>) -> bool {
        self.failures(cues).any(|error| error.kind() != SourceErrorKind::Io)
    }

    fn sharpest_level(&self, cues: &[Range<usize>], share: f64) -> u32 {
        let is_there = |key| self.tiers.is_drawable(key) || self.tiers.state(key) == BrickState::Failed;
        cues.iter().cloned().flatten().map(|cue| self.lookahead.sharpest_level(cue, share, is_there)).max().unwrap_or(0)
    }
}

//! One player's part in an update: the frames that it requests, and which of them it then shows.

use std::ops::Range;

use volpage_paging_policy::lookahead::{LayerRequest, Lookahead, Priority};
use volpage_paging_policy::{BrickKey, BrickState, Cache, VolumeId};
use volpage_scene::Sight;
use volpage_store::{SourceError, SourceErrorKind};

use super::UpdateMode;
use super::clips::ClipEntry;
use super::tiers::Tiers;
use crate::playback::{FrameSchedule, UpdateTiming};
use crate::{ClipId, FrameBlend, Player, PlayerId, Showing};

/// A player that has not been drawn for this many updates is out of sight.
const MAX_UNSEEN_UPDATES: u32 = 8;
/// A level is given up once less than the first share of it is resident, and taken up once the second share is, in the
/// next frames too. This hysteresis keeps the LOD from flickering.
const KEEP_LEVEL_SHARE: f64 = 0.75;
const GAIN_LEVEL_SHARE: f64 = 0.95;

/// A player, and what the pager keeps about it.
pub(super) struct PlayerEntry {
    pub(super) id: PlayerId,
    pub(super) player: Player,
    /// The clip that the player was added to. The host can swap two `Player`s, but not their entries.
    pub(super) clip: ClipId,
    pub(super) sights: Vec<Sight>,
    pub(super) is_freshly_seen: bool,
    unseen_updates: u32,
    /// A frame that was due and had not arrived. It stays wished for, or a very slow source would never finish one.
    overdue: Option<u32>,
    overdue_updates: u32,
    due: Showing,
    /// Indices of the layer requests for the frame that is due, the frame blended into it, and the next group. Each
    /// range has one request for each channel.
    requests: [Range<usize>; 3],
}

impl PlayerEntry {
    pub(super) fn new(id: PlayerId, player: Player) -> Self {
        let due = Showing { frame: 0, blend: None, finest_level: 0, is_held: false };
        let clip = player.clip;
        let sights = Vec::new();
        let requests = Default::default();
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
            requests,
        }
    }

    pub(super) fn age_sights(&mut self, mode: UpdateMode) {
        let was_seen = std::mem::take(&mut self.is_freshly_seen);
        self.unseen_updates =
            if was_seen { 0 } else { self.unseen_updates.saturating_add((mode == UpdateMode::PerFrame).into()) };
        if self.unseen_updates > MAX_UNSEEN_UPDATES {
            self.sights.clear();
        }
    }

    pub(super) fn request_frames(
        &mut self,
        clip_entry: &ClipEntry,
        timing: UpdateTiming,
        sights: Range<usize>,
        requests: &mut Vec<LayerRequest>,
    ) {
        let schedule = FrameSchedule::new(&self.player.playhead, &clip_entry.clip, timing);
        let group_frames = clip_entry.clip.group_frames();
        let mut request_group = |group: u32, sights: Range<usize>, due_leads: f64, priority: Priority| {
            let start = requests.len();
            requests.extend(clip_entry.shown.iter().map(|&channel| {
                let mut request = LayerRequest::new(
                    clip_entry.layer_id(group, channel),
                    clip_entry.reader.octree,
                    clip_entry.pool,
                    sights.clone(),
                );
                request.due_leads = due_leads;
                request.priority = priority;
                request
            }));
            start..requests.len()
        };
        if let Some(Showing { frame, is_held, .. }) = self.player.showing {
            // The shown frame's roots are kept to fall back on. Once the frame has been held, its detail is too.
            request_group(frame / group_frames, if is_held { sights.clone() } else { 0..0 }, 0.0, Priority::Shown);
        }
        let if_seen = |priority| if sights.is_empty() { Priority::Unseen } else { priority };
        if let Some(frame) = self.overdue {
            request_group(frame / group_frames, 0..0, 0.0, if_seen(Priority::Overdue(self.overdue_updates)));
        }
        let priority = if timing.may_skip { if_seen(Priority::Normal) } else { Priority::Awaited };
        let mut due = |frame: u32| request_group(frame / group_frames, sights.clone(), 0.0, priority);
        self.requests = [due(schedule.frame), schedule.blend.map_or(0..0, |(frame, _)| due(frame)), 0..0];
        for (ahead, (group, due_leads)) in
            schedule.upcoming().take(if sights.is_empty() { 1 } else { usize::MAX }).enumerate()
        {
            let requests = request_group(group, sights.clone(), due_leads, if_seen(Priority::Normal));
            if ahead == 0 {
                self.requests[2] = requests;
            }
        }
        self.due.frame = schedule.frame;
        self.due.blend = schedule.blend.map(|(frame, share)| FrameBlend { frame, share });
    }

    /// Decides what the player shows, once the update's uploads are known.
    pub(super) fn choose(&mut self, residency: &ClipResidency, mode: UpdateMode) {
        let Showing { frame, blend, .. } = self.due;
        let group_frames = residency.clip_entry.clip.group_frames();
        let before = self.player.showing.filter(|showing| residency.has_roots(showing.frame));
        let may_hold = before.is_some_and(|showing| showing.frame / group_frames != frame / group_frames);
        if !residency.has_roots(frame) || (may_hold && residency.is_damaged(&self.requests[0])) {
            return self.hold(before, residency);
        }
        let blend = blend.filter(|blend| residency.has_roots(blend.frame) && !residency.is_damaged(&self.requests[1]));
        let drawn = &self.requests[..if blend.is_some() { 2 } else { 1 }];
        let finest_level = match before.map_or(u32::MAX, |showing| showing.finest_level) {
            _ if mode == UpdateMode::AwaitPlayers => residency.sharpest_level(drawn, 1.0),
            _ if !self.player.playhead.is_moving() => 0,
            0 => residency.sharpest_level(drawn, KEEP_LEVEL_SHARE),
            previous_level => previous_level
                .min(residency.sharpest_level(&self.requests, GAIN_LEVEL_SHARE))
                .max(residency.sharpest_level(drawn, KEEP_LEVEL_SHARE)),
        };
        self.player.showing = Some(Showing { frame, blend, finest_level, is_held: false });
        self.overdue = None;
    }

    /// Shows the overdue frame if that has come, or else the one `before`.
    fn hold(&mut self, before: Option<Showing>, residency: &ClipResidency) {
        let arrived = self.overdue.take_if(|&mut frame| residency.has_roots(frame));
        let finest_level = residency.clip_entry.reader.octree.root().level;
        let shown = arrived.map(|frame| Showing { frame, finest_level, ..self.due }).or(before);
        self.player.showing = shown.map(|showing| Showing { blend: None, is_held: true, ..showing });
        self.overdue_updates = if self.overdue.is_some() { self.overdue_updates.saturating_add(1) } else { 0 };
        self.overdue = self.overdue.into_iter().chain([self.due.frame]).find(|&frame| residency.awaits_roots(frame));
    }

    /// The error of a brick that is due.
    pub(super) fn failure<'a>(&self, residency: &ClipResidency<'a>) -> Option<&'a SourceError> {
        self.requests[..2].iter().flat_map(|requests| residency.failures(requests)).next()
    }
}

/// Tells which of one clip's frames are resident, missing or damaged.
pub(super) struct ClipResidency<'a> {
    pub(super) clip_entry: &'a ClipEntry,
    pub(super) tiers: &'a Tiers,
    pub(super) lookahead: &'a Lookahead,
}

impl<'a> ClipResidency<'a> {
    fn layers(&self, frame: u32) -> impl Iterator<Item = VolumeId> {
        let group = frame / self.clip_entry.clip.group_frames();
        self.clip_entry.shown.iter().map(move |&channel| self.clip_entry.layer_id(group, channel))
    }

    fn has_roots(&self, frame: u32) -> bool {
        self.layers(frame).all(|layer| self.tiers.locate(self.clip_entry, layer).is_some())
    }

    /// Whether some of a frame's roots are missing, and none has failed.
    fn awaits_roots(&self, frame: u32) -> bool {
        let root = self.clip_entry.reader.octree.root();
        !self.has_roots(frame)
            && self.layers(frame).all(|layer| self.tiers.failures.get(BrickKey::new(layer, root)).is_none())
    }

    fn failures(&self, requests: &Range<usize>) -> impl Iterator<Item = &'a SourceError> + use<'a> {
        let Self { tiers, lookahead, .. } = *self;
        let bricks =
            requests.clone().filter(|_| !tiers.failures.is_empty()).flat_map(|request| lookahead.bricks(request));
        bricks.filter_map(|key| Some(&tiers.failures.get(key)?.error))
    }

    /// Whether a brick has failed for good. A source that cannot be reached may answer next time, and a coarser picture
    /// is then better than a late one.
    fn is_damaged(&self, requests: &Range<usize>) -> bool {
        self.failures(requests).any(|error| error.kind() != SourceErrorKind::Io)
    }

    fn sharpest_level(&self, requests: &[Range<usize>], share: f64) -> u32 {
        let is_resident = |key| self.tiers.is_drawable(key) || self.tiers.state(key) == BrickState::Failed;
        requests
            .iter()
            .cloned()
            .flatten()
            .map(|request| self.lookahead.sharpest_level(request, share, is_resident))
            .max()
            .unwrap_or(0)
    }
}

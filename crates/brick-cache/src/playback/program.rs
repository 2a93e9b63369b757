//! The frames that a player is to show, from its play head alone.

use std::time::Duration;

use super::{Clip, Playhead};

/// How far a play head looks ahead, in leads and in groups.
const HORIZON_LEADS: f64 = 4.0;
const MAX_GROUPS_AHEAD: u32 = 16;
/// A lead is no shorter, in updates. Each level of a frame takes an update or two to find.
const MIN_LEAD_UPDATES: f64 = 6.0;

/// The pace of the host and of the sources.
#[derive(Clone, Copy)]
pub(crate) struct Cadence {
    /// The host's time between updates.
    pub(crate) tick: Duration,
    pub(crate) latency_updates: f64,
    /// Whether a frame near the one that is due may stand in for it.
    pub(crate) may_skip: bool,
}

pub(crate) struct Program {
    /// What is due.
    pub(crate) frame: u32,
    pub(crate) blend: Option<(u32, f32)>,
    /// It shows only every so-manyth group, its *stops*. These count them, and the others are in stops too.
    stride: u32,
    stops: u32,
    stop: u32,
    forwards: bool,
    looping: bool,
    /// To the next stop, and between two.
    first_leads: f64,
    leads_per_stop: f64,
}

impl Program {
    pub(crate) fn new(playhead: &Playhead, clip: &Clip, cadence: Cadence) -> Self {
        let velocity = playhead.frames_in(cadence.tick);
        let group_frames = clip.group_frames();
        // A head that passes several groups in an update lands where the host's jitter puts it, which cannot be
        // foreseen. Keeping to a grid makes sure that what was loaded is what is shown.
        let passed =
            if cadence.may_skip && playhead.is_moving() { velocity.abs() / f64::from(group_frames) } else { 0.0 };
        let stride = 1 << (passed as u32).min(clip.groups() / 4).max(1).ilog2();
        let span = stride * group_frames;
        let stop = playhead.frame() / span;
        let forwards = velocity >= 0.0;
        let (frame, blend) = if stride == 1 { (playhead.frame(), playhead.blend()) } else { (stop * span, None) };

        let lead_frames = ((cadence.latency_updates + 2.0).max(MIN_LEAD_UPDATES) * velocity.abs()).max(span.into());
        let within = playhead.position() - f64::from(stop * span);
        let left = if forwards { f64::from(span) - within - f64::from(playhead.is_blending()) } else { within };
        Self {
            frame,
            blend,
            stride,
            stops: if playhead.speed() == 0.0 { 0 } else { clip.groups().div_ceil(stride) },
            stop,
            forwards,
            looping: playhead.is_looping(),
            first_leads: left.clamp(0.01, span.into()) / lead_frames,
            leads_per_stop: f64::from(span) / lead_frames,
        }
    }

    /// The groups that follow, across the loop, each with the leads until it is due.
    pub(crate) fn upcoming(&self) -> impl Iterator<Item = (u32, f64)> {
        (1..self.stops.min(MAX_GROUPS_AHEAD + 1)).map_while(|ahead| {
            let stop = i64::from(self.stop) + if self.forwards { i64::from(ahead) } else { -i64::from(ahead) };
            let wrapped = stop.rem_euclid(self.stops.into());
            let leads = self.first_leads + f64::from(ahead - 1) * self.leads_per_stop;
            ((self.looping || wrapped == stop) && leads <= HORIZON_LEADS)
                .then_some((wrapped as u32 * self.stride, leads))
        })
    }
}

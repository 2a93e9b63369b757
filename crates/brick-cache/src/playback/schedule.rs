//! The frames that a player is to show, from its play head alone.

use std::time::Duration;

use super::{Clip, Playhead};

/// How far a play head looks ahead, in leads and in groups.
const HORIZON_LEADS: f64 = 4.0;
const MAX_GROUPS_AHEAD: u32 = 16;
/// The shortest lead, in updates. A *lead* is about the time that a load should be started ahead. Each level of a frame
/// takes an update or two to find.
const MIN_LEAD_UPDATES: f64 = 6.0;

/// The timing of the host's updates and of the sources' loads.
#[derive(Clone, Copy)]
pub(crate) struct UpdateTiming {
    /// The host's time between updates.
    pub(crate) frame_time: Duration,
    pub(crate) latency_updates: f64,
    /// Whether a frame near the one that is due may stand in for it.
    pub(crate) may_skip: bool,
}

/// The frame that a play head is due to show, and the groups that it will show next.
pub(crate) struct FrameSchedule {
    /// The frame that is due.
    pub(crate) frame: u32,
    pub(crate) blend: Option<(u32, f32)>,
    /// The groups in one *step*. Only the first group of each step is shown.
    stride: u32,
    /// The steps in the clip.
    steps: u32,
    /// The step that the play head is in.
    step: u32,
    forwards: bool,
    looping: bool,
    /// The time to the next step, and the time between two steps, in leads.
    first_leads: f64,
    leads_per_step: f64,
}

impl FrameSchedule {
    pub(crate) fn new(playhead: &Playhead, clip: &Clip, timing: UpdateTiming) -> Self {
        let velocity = playhead.frames_in(timing.frame_time);
        let group_frames = clip.group_frames();
        // A head that passes several groups in an update lands where the host's jitter puts it, which cannot be
        // foreseen. Keeping to a grid makes sure that what was loaded is what is shown.
        let passed =
            if timing.may_skip && playhead.is_moving() { velocity.abs() / f64::from(group_frames) } else { 0.0 };
        let stride = 1 << (passed as u32).min(clip.groups() / 4).max(1).ilog2();
        let span = stride * group_frames;
        let step = playhead.frame() / span;
        let forwards = velocity >= 0.0;
        let (frame, blend) = if stride == 1 { (playhead.frame(), playhead.blend()) } else { (step * span, None) };

        let lead_frames = ((timing.latency_updates + 2.0).max(MIN_LEAD_UPDATES) * velocity.abs()).max(span.into());
        let within = playhead.position() - f64::from(step * span);
        let left = if forwards { f64::from(span) - within - f64::from(playhead.is_blending()) } else { within };
        Self {
            frame,
            blend,
            stride,
            steps: if playhead.speed() == 0.0 { 0 } else { clip.groups().div_ceil(stride) },
            step,
            forwards,
            looping: playhead.is_looping(),
            first_leads: left.clamp(0.01, span.into()) / lead_frames,
            leads_per_step: f64::from(span) / lead_frames,
        }
    }

    /// The groups that follow, across the loop, each with the leads until it is due.
    pub(crate) fn upcoming(&self) -> impl Iterator<Item = (u32, f64)> {
        (1..self.steps.min(MAX_GROUPS_AHEAD + 1)).map_while(|ahead| {
            let step = i64::from(self.step) + if self.forwards { i64::from(ahead) } else { -i64::from(ahead) };
            let wrapped = step.rem_euclid(self.steps.into());
            let leads = self.first_leads + f64::from(ahead - 1) * self.leads_per_step;
            ((self.looping || wrapped == step) && leads <= HORIZON_LEADS)
                .then_some((wrapped as u32 * self.stride, leads))
        })
    }
}

use std::time::Duration;

/// A time that rounding has left this far from a frame, in frames, counts as that frame.
const SLACK_FRAMES: f64 = 1e-4;

/// A place in a clip, and how it moves. It starts at the first frame, playing and looping, with no blending.
///
/// Frame `n` lasts from position `n` up to `n + 1`. Numbers that are not finite are ignored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Playhead {
    frames: u32,
    frames_per_second: f64,
    position: f64,
    speed: f64,
    paused: bool,
    looping: bool,
    blending: bool,
}

impl Playhead {
    pub(crate) fn new(frames: u32, frames_per_second: f64) -> Self {
        Self { frames, frames_per_second, position: 0.0, speed: 1.0, paused: false, looping: true, blending: false }
    }

    /// Resumes playback from the present position.
    pub fn play(&mut self) {
        self.paused = false;
    }

    /// Pauses playback at the present position.
    pub fn pause(&mut self) {
        self.paused = true;
    }

    /// Goes to a time from the clip's start. A time outside the clip wraps if the play head loops, and is clamped if
    /// not.
    pub fn seek(&mut self, seconds: f64) {
        self.seek_frame(seconds * self.frames_per_second);
    }

    /// As [`seek`](Self::seek), in frames.
    pub fn seek_frame(&mut self, position: f64) {
        let length = f64::from(self.frames);
        if position.is_finite() {
            // The second remainder is for a tiny negative number, whose first rounds up to the length.
            self.position =
                if self.looping { position.rem_euclid(length) % length } else { position.clamp(0.0, length) };
        }
    }

    /// Sets how many times faster than the clip's own rate the play head moves. A negative speed plays in reverse. At 0
    /// nothing is loaded ahead, which it still is during a pause.
    pub fn set_speed(&mut self, speed: f64) {
        if speed.is_finite() {
            self.speed = speed;
        }
    }

    /// Sets whether playback starts again at the end, or stays there.
    pub fn set_looping(&mut self, looping: bool) {
        self.looping = looping;
        self.seek_frame(self.position);
    }

    /// Sets whether a position between two frames shows a mix of them, which makes slow motion smooth.
    pub fn set_blending(&mut self, blending: bool) {
        self.blending = blending;
    }

    /// The position from the clip's start, in frames.
    pub fn position(&self) -> f64 {
        self.position
    }

    /// The time from the clip's start.
    pub fn seconds(&self) -> f64 {
        self.position / self.frames_per_second
    }

    /// How long the clip lasts at speed 1.
    pub fn length_seconds(&self) -> f64 {
        f64::from(self.frames) / self.frames_per_second
    }

    /// The frame that is due.
    pub fn frame(&self) -> u32 {
        let frame = (self.position + SLACK_FRAMES) as u32;
        if self.looping { frame % self.frames } else { frame.min(self.frames - 1) }
    }

    /// The speed that [`set_speed`](Self::set_speed) set.
    pub fn speed(&self) -> f64 {
        self.speed
    }

    /// Whether playback is paused.
    pub fn is_paused(&self) -> bool {
        self.paused
    }

    /// Whether playback loops. See [`set_looping`](Self::set_looping).
    pub fn is_looping(&self) -> bool {
        self.looping
    }

    /// Whether frames are blended. See [`set_blending`](Self::set_blending).
    pub fn is_blending(&self) -> bool {
        self.blending
    }

    /// Whether the play head does not loop, and has reached the end that it moves towards.
    pub fn has_ended(&self) -> bool {
        let left = if self.speed < 0.0 { self.position } else { f64::from(self.frames) - self.position };
        !self.looping && left < SLACK_FRAMES
    }

    pub(crate) fn is_moving(&self) -> bool {
        !self.paused && self.speed != 0.0 && !self.has_ended() && self.frames > 1
    }

    /// The frames that the play head would move in `time` if it were playing.
    pub(crate) fn frames_in(&self, time: Duration) -> f64 {
        self.speed * self.frames_per_second * time.as_secs_f64()
    }

    pub(crate) fn advance(&mut self, elapsed: Duration) {
        if !self.paused {
            self.seek_frame(self.position + self.frames_in(elapsed));
        }
    }

    /// The frame to mix into the one that is due, and its share.
    pub(crate) fn blend(&self) -> Option<(u32, f32)> {
        let next = (self.frame() + 1) % self.frames;
        let share = (self.position + SLACK_FRAMES).fract() - SLACK_FRAMES;
        (self.blending && share > SLACK_FRAMES && next != self.frame() && (self.looping || next > 0))
            .then_some((next, share as f32))
    }
}

//! The one clock of a sequence. Players and slices all follow it, so they keep in step as they come and go.

use volpage::{Clip, Playhead, VolumeInfo};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timeline {
    pub frames: u32,
    pub frames_per_second: f64,
    pub speed: f64,
    pub is_reversed: bool,
    pub is_looping: bool,
    pub is_blending: bool,
    is_playing: bool,
    /// The position in frames. Frame `n` lasts from `n` up to `n + 1`.
    position: f64,
}

impl Timeline {
    /// A timeline that is paused at `frame`.
    pub fn new(info: &VolumeInfo, frame: u32) -> Self {
        Self {
            frames: info.frames,
            frames_per_second: info.frames_per_second.unwrap_or(Clip::DEFAULT_FRAMES_PER_SECOND),
            speed: 1.0,
            is_reversed: false,
            is_looping: true,
            is_blending: false,
            is_playing: false,
            position: frame.into(),
        }
    }

    pub fn frame(&self) -> u32 {
        (self.position as u32).min(self.frames - 1)
    }

    pub fn position(&self) -> f64 {
        self.position
    }

    pub fn is_playing(&self) -> bool {
        self.is_playing
    }

    /// Plays or pauses. At the end of a sequence that does not loop, playing starts it again.
    pub fn toggle(&mut self) {
        let last = self.frames - 1;
        let (start, end) = if self.is_reversed { (last, 0) } else { (0, last) };
        self.is_playing = !self.is_playing && self.frames > 1;
        if self.is_playing && !self.is_looping && self.frame() == end {
            self.position = start.into();
        }
    }

    pub fn seek(&mut self, frame: u32) {
        self.position = frame.min(self.frames - 1).into();
        self.is_playing = false;
    }

    pub fn step(&mut self, frames: i64) {
        let to = i64::from(self.frame()) + frames;
        let length = i64::from(self.frames);
        self.seek(if self.is_looping { to.rem_euclid(length) } else { to.clamp(0, length - 1) } as u32);
    }

    pub fn advance(&mut self, seconds: f64) {
        if !self.is_playing {
            return;
        }
        let to = self.position + self.velocity() * self.frames_per_second * seconds;
        let length = self.frames.into();
        if self.is_looping {
            self.position = to.rem_euclid(length);
        } else if (0.0..length).contains(&to) {
            self.position = to;
        } else {
            self.seek(to as u32);
        }
    }

    pub fn apply_to(&self, playhead: &mut Playhead) {
        playhead.set_looping(self.is_looping);
        playhead.set_blending(self.is_blending);
        playhead.set_speed(self.velocity());
        playhead.seek_frame(self.position);
        if self.is_playing { playhead.play() } else { playhead.pause() }
    }

    /// The speed, negative in reverse.
    pub fn velocity(&self) -> f64 {
        if self.is_reversed { -self.speed } else { self.speed }
    }
}

#[cfg(test)]
mod tests {
    use volpage::VoxelType;
    use volpage::glam::UVec3;

    use super::*;

    fn ten_frames() -> Timeline {
        let mut info = VolumeInfo::new(UVec3::ONE, VoxelType::U8);
        info.frames = 10;
        info.frames_per_second = Some(4.0);
        Timeline::new(&info, 2)
    }

    #[test]
    fn it_moves_only_while_it_plays_and_wraps_both_ways() {
        let mut timeline = Timeline { speed: 2.0, ..ten_frames() };
        timeline.advance(1.0);
        timeline.toggle();
        timeline.advance(1.125);
        assert_eq!(timeline.frame(), 1);
        timeline.is_reversed = true;
        timeline.advance(0.25);
        assert_eq!(timeline.frame(), 9);
        timeline.step(1);
        assert_eq!((timeline.frame(), timeline.is_playing()), (0, false));
    }

    #[test]
    fn with_no_loop_it_stops_at_the_end_and_then_starts_again() {
        for (is_reversed, end, start) in [(false, 9, 0), (true, 0, 9)] {
            let mut timeline = Timeline { is_looping: false, is_reversed, ..ten_frames() };
            timeline.toggle();
            timeline.advance(60.0);
            assert_eq!((timeline.frame(), timeline.is_playing()), (end, false));
            timeline.toggle();
            assert_eq!((timeline.frame(), timeline.is_playing()), (start, true));
        }
    }
}

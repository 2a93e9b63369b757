//! What has happened lately: the pager's figures, and messages.

use std::collections::VecDeque;
use std::fmt::Display;
use std::time::Duration;

use volpage::{Showing, Stats};
use volpage_points::RoiInfo;

pub const MAX_SAMPLES: usize = 180;
const MAX_MESSAGES: usize = 50;

/// One update.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sample {
    pub stats: Stats,
    /// Of the latest picture.
    pub draw_time: Duration,
    /// Of a sequence or a fire.
    pub showing: Option<Showing>,
}

#[derive(Debug, PartialEq)]
pub struct Message {
    pub text: String,
    pub is_error: bool,
    pub count: u64,
}

/// Of scattered points, as of the latest picture.
#[derive(Debug, Default)]
pub struct TreeFigures {
    pub memory_bytes: u64,
    /// With their tools.
    pub regions: Vec<(u32, RoiInfo)>,
}

#[derive(Debug, Default)]
pub struct Monitor {
    pub tree: TreeFigures,
    pub adapter: String,
    pub pictures: u64,
    /// Both have the oldest first.
    pub samples: VecDeque<Sample>,
    pub messages: VecDeque<Message>,
}

impl Monitor {
    pub fn record(&mut self, stats: Stats, showing: Option<Showing>) {
        if self.samples.len() == MAX_SAMPLES {
            self.samples.pop_front();
        }
        self.samples.push_back(Sample { stats, showing, ..self.latest() });
    }

    pub fn record_picture(&mut self, draw_time: Duration) {
        self.pictures += 1;
        if let Some(sample) = self.samples.back_mut() {
            sample.draw_time = draw_time;
        }
    }

    pub fn latest(&self) -> Sample {
        self.samples.back().copied().unwrap_or_default()
    }

    pub fn say(&mut self, text: impl Display) {
        self.add(text.to_string(), false);
    }

    pub fn complain(&mut self, error: impl Display) {
        self.add(error.to_string(), true);
    }

    /// A repeat is counted and becomes the latest, so that it does not push the others out.
    fn add(&mut self, text: String, is_error: bool) {
        let earlier = self.messages.iter().position(|message| message.text == text);
        let count = earlier.and_then(|index| self.messages.remove(index)).map_or(1, |message| message.count + 1);
        if self.messages.len() == MAX_MESSAGES {
            self.messages.pop_front();
        }
        self.messages.push_back(Message { text, is_error, count });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeats_are_counted_and_the_oldest_go() {
        let mut monitor = Monitor::default();
        for number in 0..1000 {
            monitor.say(number);
            monitor.complain("damaged");
            monitor.record(Stats::default(), None);
        }
        assert_eq!((monitor.messages.len(), monitor.samples.len()), (MAX_MESSAGES, MAX_SAMPLES));
        assert_eq!(monitor.messages.back(), Some(&Message { text: "damaged".to_owned(), is_error: true, count: 1000 }));
    }
}

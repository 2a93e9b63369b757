//! The viewer's recent history: the pager's statistics, and messages.

use std::collections::VecDeque;
use std::fmt::Display;
use std::time::Duration;

use volpage::{Showing, Stats};
use volpage_points::RoiInfo;

pub const MAX_SAMPLES: usize = 180;
const MAX_MESSAGES: usize = 50;

/// The statistics of one pager update.
#[derive(Clone, Copy, Debug, Default)]
pub struct UpdateSample {
    pub stats: Stats,
    /// The time that the latest picture took.
    pub draw_time: Duration,
    /// What the player of a sequence or a fire shows.
    pub showing: Option<Showing>,
}

#[derive(Debug, PartialEq)]
pub struct StatusMessage {
    pub text: String,
    pub is_error: bool,
    pub count: u64,
}

/// The statistics of scattered points, as of the latest picture.
#[derive(Debug, Default)]
pub struct TreeStats {
    pub memory_bytes: u64,
    /// Each region, with the id of its tool.
    pub regions: Vec<(u32, RoiInfo)>,
}

#[derive(Debug, Default)]
pub struct ViewerStatus {
    pub tree: TreeStats,
    pub adapter: String,
    pub pictures: u64,
    /// The samples and the messages are both ordered oldest first.
    pub samples: VecDeque<UpdateSample>,
    pub messages: VecDeque<StatusMessage>,
}

impl ViewerStatus {
    pub fn record(&mut self, stats: Stats, showing: Option<Showing>) {
        if self.samples.len() == MAX_SAMPLES {
            self.samples.pop_front();
        }
        self.samples.push_back(UpdateSample { stats, showing, ..self.latest() });
    }

    pub fn record_picture(&mut self, draw_time: Duration) {
        self.pictures += 1;
        if let Some(sample) = self.samples.back_mut() {
            sample.draw_time = draw_time;
        }
    }

    pub fn latest(&self) -> UpdateSample {
        self.samples.back().copied().unwrap_or_default()
    }

    pub fn log(&mut self, text: impl Display) {
        self.add(text.to_string(), false);
    }

    pub fn log_error(&mut self, error: impl Display) {
        self.add(error.to_string(), true);
    }

    /// A repeated message is counted and moves to the end, so that it does not push the others out.
    fn add(&mut self, text: String, is_error: bool) {
        let earlier = self.messages.iter().position(|message| message.text == text);
        let count = earlier.and_then(|index| self.messages.remove(index)).map_or(1, |message| message.count + 1);
        if self.messages.len() == MAX_MESSAGES {
            self.messages.pop_front();
        }
        self.messages.push_back(StatusMessage { text, is_error, count });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeats_are_counted_and_the_oldest_go() {
        let mut status = ViewerStatus::default();
        for number in 0..1000 {
            status.log(number);
            status.log_error("damaged");
            status.record(Stats::default(), None);
        }
        assert_eq!((status.messages.len(), status.samples.len()), (MAX_MESSAGES, MAX_SAMPLES));
        assert_eq!(
            status.messages.back(),
            Some(&StatusMessage { text: "damaged".to_owned(), is_error: true, count: 1000 })
        );
    }
}

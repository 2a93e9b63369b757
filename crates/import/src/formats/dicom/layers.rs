//! Tells apart the slices that share a position, as channels and frames.

use std::cmp::Ordering;
use std::path::Path;

use super::image::Slice;
use super::place::{COMPONENTS, SortKey};
use super::stack::SliceStack;
use crate::ImportError;
use crate::context::ImportContext;
use crate::text::display_path;

/// The keys that may put frames in order, the surest first.
const TIME_KEYS: [SortKey; 4] =
    [SortKey::TemporalPosition, SortKey::TriggerTime, SortKey::ReferenceTime, SortKey::AcquisitionTime];

pub(super) struct Layers {
    /// The channel and the frame of each slice.
    pub(super) channel_and_frame: Vec<(u32, u32)>,
    /// The channels' names. A lone channel's is empty.
    pub(super) names: Vec<String>,
    pub(super) frames: u32,
    pub(super) frames_per_second: Option<f64>,
}

impl Layers {
    pub(super) fn new(
        name: &Path,
        slices: &[Slice],
        stack: &SliceStack,
        context: &mut ImportContext,
    ) -> Result<Self, ImportError> {
        let (mut order, level): (Vec<_>, _) = ((0..slices.len()).collect(), |index: usize| stack.levels[index]);
        let key = |index: usize, key: SortKey| slices[index].place.key(key);
        let varies = |by: &SortKey| {
            order.windows(2).any(|at| level(at[0]) == level(at[1]) && key(at[0], *by) != key(at[1], *by))
        };
        let is_segmented = order.iter().all(|&index| key(index, SortKey::Segment).is_finite());
        let keys = if is_segmented {
            vec![SortKey::Segment]
        } else {
            let echo = [SortKey::EchoNumber, SortKey::EchoTime].into_iter().find(varies);
            echo.into_iter().chain(Some(SortKey::Component).filter(varies)).collect()
        };
        let compare = |a: &usize, b: &usize| {
            keys.iter().fold(Ordering::Equal, |order, &by| order.then(key(*a, by).total_cmp(&key(*b, by))))
        };
        // A slice of each channel.
        let mut channels = order.clone();
        channels.sort_by(compare);
        channels.dedup_by(|a, b| compare(a, b).is_eq());
        let channel = |index: usize| channels.partition_point(|other| compare(other, &index).is_lt()) as u32;
        let mut channel_and_frame: Vec<_> = order.iter().map(|&index| (channel(index), 0)).collect();

        let cell = |index: usize| (level(index), channel_and_frame[index].0);
        order.sort_by_key(|&index| cell(index));
        let mut cells: Vec<_> = order.chunk_by_mut(|&a, &b| cell(a) == cell(b)).collect();
        let path = |index: usize| display_path(&slices[index].image().path);
        let fullest = cells.iter().max_by_key(|cell| cell.len()).map_or(Vec::new(), |cell| cell.to_vec());
        let frames = fullest.len();
        if let Some(short) = cells.iter().find(|cell| cell.len() < frames) {
            let few = path(short[0]);
            let many = path(fullest[0]);
            let count = short.len();
            let cause = format_args!(
                "it has {frames} images at the position of {many}, but {count} at that of {few}: \
                 slices are missing or stacks overlap, so list the files of one whole stack"
            );
            return Err(ImportError::options(name, cause));
        }
        if !is_segmented && cells.len() as u64 != u64::from(stack.level_count) * channels.len() as u64 {
            let cause = "its echoes or complex parts are not the same at every position: list the files of one";
            return Err(ImportError::options(name, cause));
        }

        let mut tells_apart = |&time_key: &SortKey| {
            cells.iter_mut().all(|cell| {
                cell.sort_by(|&a, &b| key(a, time_key).total_cmp(&key(b, time_key)));
                cell.iter().map(|&index| key(index, time_key)).chain([f64::INFINITY]).is_sorted_by(|a, b| a < b)
            })
        };
        let is_timed = frames <= 1 || TIME_KEYS.iter().any(&mut tells_apart);
        if !is_timed && tells_apart(&SortKey::Instance) {
            let warning = format_args!(
                "neither time nor echo tells apart its {frames} images at each position, so they become frames by instance number"
            );
            context.warn(name, warning);
        } else if !is_timed {
            let first = path(fullest[0]);
            let second = path(fullest[1]);
            let cause = format_args!(
                "it has {frames} images at each position, such as {first} and {second}, and neither time nor echo \
                 tells them apart: list the files of one stack"
            );
            return Err(ImportError::options(name, cause));
        }
        let times = |time_key: &SortKey| cells[0].iter().map(|&index| key(index, *time_key)).collect::<Vec<_>>();
        let frames_per_second = TIME_KEYS[1..].iter().find_map(|time_key| rate(&times(time_key)));
        for (&index, frame) in cells.iter().flat_map(|cell| cell.iter().zip(0..)) {
            channel_and_frame[index].1 = frame;
        }
        let name = |&index: &usize| keys.iter().map(|&by| label(by, key(index, by))).collect::<Vec<_>>().join(".");
        Ok(Self {
            channel_and_frame,
            names: channels.iter().map(name).collect(),
            frames: frames as u32,
            frames_per_second,
        })
    }
}

/// The rate of frames at these milliseconds, if they come evenly.
fn rate(times: &[f64]) -> Option<f64> {
    let step = (times[times.len() - 1] - times[0]) / (times.len() - 1) as f64;
    let is_even = times.windows(2).all(|pair| (pair[1] - pair[0] - step).abs() <= 0.1 * step);
    Some(1e3 / step).filter(|rate| is_even && rate.is_normal() && *rate > 0.0)
}

fn label(key: SortKey, value: f64) -> String {
    match key {
        _ if value.is_infinite() => "other".to_owned(),
        SortKey::Segment => format!("segment{value}"),
        SortKey::Component => COMPONENTS[value as usize].to_owned(),
        SortKey::EchoTime => format!("echo{}ms", value as f32),
        _ => format!("echo{}", value as f32),
    }
}

//! Statistics and events.

use std::collections::VecDeque;
use std::ffi::{CString, c_char};

use volpage::Event;

use crate::pager::{PagerState, with_pager};
use crate::pointers::OutStruct;
use crate::status::{c_string, status_of};
use crate::{VolpageBrick, VolpagePager, VolpageStatus};

/// A pager's state after its last update.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct VolpageStats {
    /// The `sizeof` of this struct.
    pub size: usize,
    /// The updates so far.
    pub frame: u64,
    /// What is used of the RAM budget.
    pub ram_bytes: u64,
    /// What is allocated of the GPU budget.
    pub gpu_bytes: u64,
    /// What the last update took of the upload limit.
    pub upload_bytes: u64,
    /// The bytes that the last update wrote to the page table.
    pub page_write_bytes: u64,
    /// The pages in use.
    pub pages: u64,
    /// The slots of all pools.
    pub slots: u64,
    /// The slots in use.
    pub resident_bricks: u64,
    /// The bricks that should be shown and are not on the GPU yet.
    pub missing_bricks: u64,
    /// The bricks that are wished for and have changed since they were read.
    pub stale_bricks: u64,
    /// The loads that are queued or under way.
    pub loading_bricks: u64,
    /// How long the last update took.
    pub update_nanoseconds: u64,
    /// The bricks read so far.
    pub total_loads: u64,
    /// The time that those reads took, summed over the threads.
    pub total_load_nanoseconds: u64,
    /// The bricks uploaded so far.
    pub total_uploads: u64,
    /// The bricks that have given up their slot to another so far.
    pub total_evictions: u64,
    /// The reads that have failed so far.
    pub total_failures: u64,
}

/// No event is left.
pub const VOLPAGE_EVENT_NONE: u32 = 0;
/// A brick of a volume could not be read. Its ancestor stays, and it is tried again after a growing pause.
pub const VOLPAGE_EVENT_SOURCE_FAILED: u32 = 1;
/// A brick of a clip could not be read. Players hold their last good frame.
pub const VOLPAGE_EVENT_FRAME_FAILED: u32 = 2;
/// Anything else, which only the message describes. Take kinds that you do not know as this.
pub const VOLPAGE_EVENT_OTHER: u32 = 3;

/// Something that went wrong without stopping the pager. Fields that do not apply are 0.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct VolpageEvent {
    /// The `sizeof` of this struct.
    pub size: usize,
    /// The event's description, in UTF-8 and never null. It lasts until the pager's next `volpage_next_event`.
    pub message: *const c_char,
    /// The id of the volume or the clip.
    pub id: u64,
    /// The volume's brick.
    pub brick: VolpageBrick,
    /// The event's kind: a `VOLPAGE_EVENT_`.
    pub kind: u32,
    /// How the read failed.
    pub status: VolpageStatus,
    /// The clip's frame.
    pub frame: u32,
    /// How often in a row the brick has failed.
    pub attempts: u32,
}

/// The events that have been taken from the pager and not yet by the host.
#[derive(Default)]
pub(crate) struct EventQueue {
    waiting: VecDeque<Event>,
    message: CString,
}

/// Gives the statistics.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_stats(pager: Option<&VolpagePager>, stats: *mut VolpageStats) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, .. }| {
        // SAFETY: The crate's contract covers the pointer.
        let out = unsafe { OutStruct::new(stats, "stats") }?;
        let stats = pager.stats();
        out.write(VolpageStats {
            size: 0,
            frame: stats.frame,
            ram_bytes: stats.ram_bytes,
            gpu_bytes: stats.gpu_bytes,
            upload_bytes: stats.upload_bytes,
            page_write_bytes: stats.page_write_bytes,
            pages: stats.pages as u64,
            slots: stats.slots as u64,
            resident_bricks: stats.resident_bricks as u64,
            missing_bricks: stats.missing_bricks as u64,
            stale_bricks: stats.stale_bricks as u64,
            loading_bricks: stats.loading_bricks as u64,
            update_nanoseconds: stats.update_time.as_nanos() as u64,
            total_loads: stats.total_loads,
            total_load_nanoseconds: stats.total_load_time.as_nanos() as u64,
            total_uploads: stats.total_uploads,
            total_evictions: stats.total_evictions,
            total_failures: stats.total_failures,
        })
    })
}

/// Takes the oldest event, or gives one of `VOLPAGE_EVENT_NONE`. The pager keeps the latest 256.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_next_event(pager: Option<&VolpagePager>, event: *mut VolpageEvent) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, events, .. }| {
        // SAFETY: The crate's contract covers the pointer.
        let out = unsafe { OutStruct::new(event, "event") }?;
        if events.waiting.is_empty() {
            events.waiting.extend(pager.take_events());
        }
        let none = VolpageEvent { message: c"".as_ptr(), ..VolpageEvent::default() };
        let Some(event) = events.waiting.pop_front() else { return out.write(none) };
        events.message = c_string(&event.to_string());
        let other = VolpageEvent { message: events.message.as_ptr(), kind: VOLPAGE_EVENT_OTHER, ..none };
        out.write(match event {
            Event::SourceFailed { key, error, attempts, .. } => {
                let id = key.volume.0;
                let brick = key.brick.into();
                let status = status_of(&error);
                VolpageEvent { kind: VOLPAGE_EVENT_SOURCE_FAILED, id, brick, status, attempts, ..other }
            }
            Event::FrameFailed { clip, frame, error, attempts, .. } => {
                let id = clip.0;
                let status = status_of(&error);
                VolpageEvent { kind: VOLPAGE_EVENT_FRAME_FAILED, id, frame, status, attempts, ..other }
            }
            _ => other,
        })
    })
}

//! Updates, and what they ask the host to write.

use std::ffi::c_void;

use volpage::plan::Plan;

use crate::constants::texel_code;
use crate::pager::{PagerState, with_pager};
use crate::pointers::OutStruct;
use crate::status::{CallError, Result};
use crate::{VolpageBrick, VolpagePager, VolpageStatus};

/// What one update changes on the GPU. Apply all of every plan, in the order of these counts, before the next draw.
/// The pointers in its parts last until the pager's next update, reset or end.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct VolpagePlan {
    /// The `sizeof` of this struct.
    pub size: usize,
    /// The number of the update, from 1. Report feedback from the draws that follow under it.
    pub frame: u64,
    /// The number of pool changes, which `volpage_plan_pool_change` gives.
    pub pool_changes: usize,
    /// The number of uploads, which `volpage_plan_upload` gives.
    pub uploads: usize,
    /// The number of cell writes, which `volpage_plan_cell_write` gives.
    pub cell_writes: usize,
    /// The number of page writes, which `volpage_plan_page_write` gives.
    pub page_writes: usize,
    /// The number of words, at the start of the feedback buffer, that the draws after this update can mark.
    pub feedback_words_in_use: usize,
}

/// A slot's texels and cells go from a pool's old textures to its new ones.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct VolpageMove {
    /// The old slot.
    pub from: [u32; 3],
    /// The new slot.
    pub to: [u32; 3],
}

/// A pool takes a new shape. Make its two 3D textures anew, copy the slots that stay, and drop the old ones.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct VolpagePoolChange {
    /// The `sizeof` of this struct.
    pub size: usize,
    /// The pool's index, counted from 0.
    pub pool: usize,
    /// The slots to copy.
    pub moves: *const VolpageMove,
    /// The number of `moves`.
    pub move_count: usize,
    /// The slots along each axis. Zeros mean no textures.
    pub slots: [u32; 3],
    /// The texels of a slot. The brick texture has `slots * slot_texels`.
    pub slot_texels: [u32; 3],
    /// The cells along a slot. The cell texture has `slots * slot_cells` texels of one byte.
    pub slot_cells: u32,
    /// The texel format: a `VOLPAGE_TEXEL_`.
    pub format: u32,
    /// The smallest box that can be written: 4, 4, 1 in a packed format, and otherwise one texel.
    pub block_texels: [u32; 3],
    /// The size of a block of `block_texels`.
    pub block_bytes: u32,
}

/// A brick goes into a slot.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct VolpageUpload {
    /// The `sizeof` of this struct.
    pub size: usize,
    /// The pool that the slot is in.
    pub pool: usize,
    /// The brick's texels in the pool's format, x fastest, with no gaps and no alignment.
    pub texels: *const c_void,
    /// The size of `texels`.
    pub bytes: usize,
    /// The volume that the brick belongs to. The layers of clips have ids of their own.
    pub volume: u64,
    /// The brick's address.
    pub brick: VolpageBrick,
    /// The slot's position in the pool, counted in slots.
    pub slot: [u32; 3],
    /// The texels along each axis, from `slot * slot_texels`. A brick at the far faces does not fill its slot.
    pub extent: [u32; 3],
}

/// New distances for the cells of a slot. A renderer that does not skip empty space inside bricks can ignore them.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct VolpageCellWrite {
    /// The `sizeof` of this struct.
    pub size: usize,
    /// The pool that the slot is in.
    pub pool: usize,
    /// A byte for each cell, x fastest: how many cells away the nearest visible one is.
    pub distances: *const u8,
    /// The slot's position in the pool, counted in slots.
    pub slot: [u32; 3],
    /// The cells along each axis, from `slot * slot_cells`.
    pub extent: [u32; 3],
}

/// New words for a run of the page table.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct VolpagePageWrite {
    /// The `sizeof` of this struct.
    pub size: usize,
    /// Where the run starts.
    pub first_word: usize,
    /// The run's new words.
    pub words: *const u32,
    /// The number of `words`.
    pub word_count: usize,
}

/// The last plan as C reads it. It points into the pager's own, so it is cleared before that changes.
#[derive(Default)]
pub(crate) struct PlanParts {
    frame: u64,
    pool_changes: Vec<VolpagePoolChange>,
    uploads: Vec<VolpageUpload>,
    cell_writes: Vec<VolpageCellWrite>,
    page_writes: Vec<VolpagePageWrite>,
}

// SAFETY: The pointers are to plain data of the pager that is under the same mutex, and Rust never follows them.
unsafe impl Send for PlanParts {}

const _: () = assert!(size_of::<VolpageMove>() == size_of::<[volpage::glam::UVec3; 2]>());

impl PlanParts {
    pub(crate) fn clear(&mut self) {
        self.pool_changes.clear();
        self.uploads.clear();
        self.cell_writes.clear();
        self.page_writes.clear();
    }

    fn fill(&mut self, plan: &Plan) {
        self.frame = plan.frame();
        self.pool_changes.extend(plan.pool_changes().iter().map(|change| VolpagePoolChange {
            size: 0,
            pool: change.pool.0,
            moves: change.moves.as_ptr().cast(),
            move_count: change.moves.len(),
            slots: change.layout.slots.to_array(),
            slot_texels: change.layout.slot_texels().to_array(),
            slot_cells: change.layout.slot_cells(),
            format: texel_code(change.layout.format),
            block_texels: change.layout.format.block_size().to_array(),
            block_bytes: change.layout.format.block_bytes() as u32,
        }));
        self.uploads.extend(plan.uploads().iter().map(|upload| VolpageUpload {
            size: 0,
            pool: upload.pool.0,
            texels: upload.texels().as_ptr().cast(),
            bytes: upload.texels().len(),
            volume: upload.key.volume.0,
            brick: upload.key.brick.into(),
            slot: upload.slot.to_array(),
            extent: upload.size().to_array(),
        }));
        self.cell_writes.extend(plan.cell_writes().map(|write| VolpageCellWrite {
            size: 0,
            pool: write.pool.0,
            distances: write.distances.as_ptr(),
            slot: write.slot.to_array(),
            extent: write.size.to_array(),
        }));
        self.page_writes.extend(plan.page_writes().map(|write| VolpagePageWrite {
            size: 0,
            first_word: write.first_word,
            words: write.words.as_ptr(),
            word_count: write.words.len(),
        }));
    }

    fn counts(&self, feedback_words_in_use: usize) -> VolpagePlan {
        VolpagePlan {
            size: 0,
            frame: self.frame,
            pool_changes: self.pool_changes.len(),
            uploads: self.uploads.len(),
            cell_writes: self.cell_writes.len(),
            page_writes: self.page_writes.len(),
            feedback_words_in_use,
        }
    }
}

fn part<T: Copy>(parts: &[T], index: usize) -> Result<T> {
    let refusal =
        || CallError::argument(format_args!("the index {index} is past the {} that the plan has", parts.len()));
    parts.get(index).copied().ok_or_else(refusal)
}

/// Takes in finished loads, queues new ones, and makes a plan within the upload limit. It never waits for a source.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_update(pager: Option<&VolpagePager>, plan: *mut VolpagePlan) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, plan: parts, .. }| {
        // SAFETY: The crate's contract covers the pointer.
        let out = unsafe { OutStruct::new(plan, "plan") }?;
        parts.clear();
        parts.fill(pager.update());
        out.write(parts.counts(pager.feedback_words_in_use()))
    })
}

/// As `volpage_update`, but waits for the bricks that rays and requests name, as many as the budgets hold, with no
/// upload limit. It uses that demand up, and ignores probes. After an error there is no plan, and the next makes up for
/// it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_update_blocking(
    pager: Option<&VolpagePager>,
    plan: *mut VolpagePlan,
) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, plan: parts, .. }| {
        // SAFETY: The crate's contract covers the pointer.
        let out = unsafe { OutStruct::new(plan, "plan") }?;
        parts.clear();
        parts.fill(pager.update_blocking()?);
        out.write(parts.counts(pager.feedback_words_in_use()))
    })
}

/// Gives one of the last plan's pool changes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_plan_pool_change(
    pager: Option<&VolpagePager>,
    index: usize,
    pool_change: *mut VolpagePoolChange,
) -> VolpageStatus {
    with_pager(pager, |PagerState { plan, .. }| {
        // SAFETY: The crate's contract covers the pointer.
        let out = unsafe { OutStruct::new(pool_change, "pool_change") }?;
        out.write(part(&plan.pool_changes, index)?)
    })
}

/// Gives one of the last plan's uploads.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_plan_upload(
    pager: Option<&VolpagePager>,
    index: usize,
    upload: *mut VolpageUpload,
) -> VolpageStatus {
    with_pager(pager, |PagerState { plan, .. }| {
        // SAFETY: The crate's contract covers the pointer.
        let out = unsafe { OutStruct::new(upload, "upload") }?;
        out.write(part(&plan.uploads, index)?)
    })
}

/// Gives one of the last plan's cell writes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_plan_cell_write(
    pager: Option<&VolpagePager>,
    index: usize,
    cell_write: *mut VolpageCellWrite,
) -> VolpageStatus {
    with_pager(pager, |PagerState { plan, .. }| {
        // SAFETY: The crate's contract covers the pointer.
        let out = unsafe { OutStruct::new(cell_write, "cell_write") }?;
        out.write(part(&plan.cell_writes, index)?)
    })
}

/// Gives one of the last plan's page writes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_plan_page_write(
    pager: Option<&VolpagePager>,
    index: usize,
    page_write: *mut VolpagePageWrite,
) -> VolpageStatus {
    with_pager(pager, |PagerState { plan, .. }| {
        // SAFETY: The crate's contract covers the pointer.
        let out = unsafe { OutStruct::new(page_write, "page_write") }?;
        out.write(part(&plan.page_writes, index)?)
    })
}

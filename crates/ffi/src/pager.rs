//! Making a pager, and its limits.

use std::mem::MaybeUninit;
use std::sync::Mutex;

use volpage::plan::GpuLimits;
use volpage::policy::BuiltIn;
use volpage::{Budgets, Pager, PagerOptions};

use crate::plan::PlanParts;
use crate::pointers::{OutStruct, read, read_or_default, required};
use crate::reports::EventQueue;
use crate::status::{CallError, Result, guard};
use crate::{VOLPAGE_ERROR_POISONED, VolpageStatus};

const MAX_THREADS: u32 = 256;

/// Keeps the bricks of any number of volumes and clips in RAM and on the GPU, inside fixed budgets.
pub struct VolpagePager(Mutex<PagerState>);

pub(crate) struct PagerState {
    pub(crate) pager: Pager,
    pub(crate) plan: PlanParts,
    pub(crate) events: EventQueue,
}

/// Runs the body of a C function that takes a pager.
pub(crate) fn with_pager(pager: Option<&VolpagePager>, body: impl FnOnce(&mut PagerState) -> Result) -> VolpageStatus {
    let poisoned = |_| CallError::new(VOLPAGE_ERROR_POISONED, "an earlier call on this pager panicked: destroy it");
    guard(|| body(&mut *required(pager, "pager")?.0.lock().map_err(poisoned)?))
}

/// Predicts from how the camera and the probes move. It is the default.
pub const VOLPAGE_POLICY_ADAPTIVE: u32 = 0;
/// Loads only what is wanted now.
pub const VOLPAGE_POLICY_DEMAND: u32 = 1;
/// Keeps a hull of bricks around the probes in RAM.
pub const VOLPAGE_POLICY_OCTREEMIZER: u32 = 2;

/// The limits for all volumes together. A field of 0 leaves its budget as it is.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct VolpageBudgets {
    /// The `sizeof` of this struct.
    pub size: usize,
    /// The budget for decoded bricks in RAM. 512 MiB at first.
    pub ram_bytes: u64,
    /// The budget for the pools, the page table and four copies of the feedback buffer. 512 MiB at first.
    pub gpu_bytes: u64,
    /// The budget for the texels and cells of one update. 4 MiB at first.
    pub upload_bytes: u64,
}

impl VolpageBudgets {
    fn over(self, mut budgets: Budgets) -> Budgets {
        let given = [self.ram_bytes, self.gpu_bytes, self.upload_bytes];
        for (budget, bytes) in
            [&mut budgets.ram_bytes, &mut budgets.gpu_bytes, &mut budgets.upload_bytes].into_iter().zip(given)
        {
            *budget = if bytes == 0 { *budget } else { bytes };
        }
        budgets
    }
}

/// What a pager must know of the GPU that its plans go to.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct VolpageGpuLimits {
    /// The `sizeof` of this struct.
    pub size: usize,
    /// The most texels along a 3D texture, or 0 for 2048.
    pub max_texture_edge: u32,
    /// 1 if the GPU filters 3D textures in BC1, BC2, BC4 and BC7. With 0, loader threads unpack packed bricks.
    pub has_blocks: u32,
}

impl From<VolpageGpuLimits> for GpuLimits {
    fn from(given: VolpageGpuLimits) -> Self {
        let limits = Self::default().with_blocks(given.has_blocks != 0);
        if given.max_texture_edge == 0 { limits } else { limits.with_max_texture_edge(given.max_texture_edge) }
    }
}

/// How to make a pager.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct VolpagePagerOptions {
    /// The `sizeof` of this struct.
    pub size: usize,
    /// The budgets, or null for the defaults. They are checked as volumes are added.
    pub budgets: *const VolpageBudgets,
    /// The GPU's limits, or null for the defaults.
    pub limits: *const VolpageGpuLimits,
    /// The number of loader threads, up to 256. 0 gives two for each core, from 4 to 8 in all.
    pub loader_threads: u32,
    /// The paging policy: a `VOLPAGE_POLICY_`.
    pub policy: u32,
}

/// The sizes of a pager's buffers, and its budgets.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct VolpagePagerInfo {
    /// The `sizeof` of this struct.
    pub size: usize,
    /// The 32-bit words of the page table. It never changes.
    pub page_table_words: usize,
    /// The 32-bit words of the feedback buffer. It never changes.
    pub feedback_words: usize,
    /// The RAM budget in force.
    pub ram_bytes: u64,
    /// The GPU budget in force.
    pub gpu_bytes: u64,
    /// The upload limit in force.
    pub upload_bytes: u64,
}

/// Makes a pager and starts its threads. `options` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_pager_create(
    options: *const VolpagePagerOptions,
    pager: Option<&mut MaybeUninit<*mut VolpagePager>>,
) -> VolpageStatus {
    guard(|| {
        let handle = required(pager, "pager")?.write(std::ptr::null_mut());
        // SAFETY: The crate's contract covers the pointer.
        let given = unsafe { read_or_default(options, "options") }?;
        // SAFETY: The crate's contract covers pointers inside structs too.
        let (budgets, limits) =
            unsafe { (read_or_default(given.budgets, "budgets")?, read_or_default(given.limits, "limits")?) };
        let policy = match given.policy {
            VOLPAGE_POLICY_ADAPTIVE => BuiltIn::Adaptive,
            VOLPAGE_POLICY_DEMAND => BuiltIn::Demand,
            VOLPAGE_POLICY_OCTREEMIZER => BuiltIn::Octreemizer,
            other => return Err(CallError::argument(format_args!("there is no policy {other}"))),
        };
        let options =
            PagerOptions::default().with_budgets(budgets.over(Budgets::default())).with_policy(policy.create());
        let mut pager = Pager::new(match given.loader_threads {
            0 => options,
            threads @ ..=MAX_THREADS => options.with_loader_threads(threads as usize),
            threads => {
                return Err(CallError::argument(format_args!("{threads} loader threads are more than {MAX_THREADS}")));
            }
        })?;
        pager.reset_gpu(limits.into())?;
        let state = PagerState { pager, plan: PlanParts::default(), events: EventQueue::default() };
        *handle = Box::into_raw(Box::new(VolpagePager(Mutex::new(state))));
        Ok(())
    })
}

/// Frees a pager, which may be null or poisoned. It does not wait: a thread that is inside a source ends when that read
/// does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_pager_destroy(pager: *mut VolpagePager) {
    guard(|| {
        // SAFETY: The pointer came from `Box::into_raw`, and by the crate's contract nothing uses it any more.
        drop((!pager.is_null()).then(|| unsafe { Box::from_raw(pager) }));
        Ok(())
    });
}

/// Gives the sizes of the buffers that the host must make, both filled with zeros, and the budgets.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_pager_info(
    pager: Option<&VolpagePager>,
    info: *mut VolpagePagerInfo,
) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, .. }| {
        // SAFETY: The crate's contract covers the pointer.
        let out = unsafe { OutStruct::new(info, "info") }?;
        let Budgets { ram_bytes, gpu_bytes, upload_bytes, .. } = pager.budgets();
        let page_table_words = pager.page_table_words();
        let feedback_words = pager.feedback_words();
        out.write(VolpagePagerInfo { size: 0, page_table_words, feedback_words, ram_bytes, gpu_bytes, upload_bytes })
    })
}

/// Changes the budgets, unless one is too small. The next plan reshapes the pools. The page table keeps its size, a
/// thirty-second of the first GPU budget, so make the pager with the largest one that it will get.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_set_budgets(
    pager: Option<&VolpagePager>,
    budgets: *const VolpageBudgets,
) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, .. }| {
        // SAFETY: The crate's contract covers the pointer.
        let budgets = unsafe { read(budgets, "budgets") }?;
        Ok(pager.set_budgets(budgets.over(pager.budgets()))?)
    })
}

/// Starts again with no pools and a page table of zeros, as after a lost device. The next plans fill them from RAM.
/// `limits` may be null. The last plan is void.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_reset_gpu(
    pager: Option<&VolpagePager>,
    limits: *const VolpageGpuLimits,
) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, plan, .. }| {
        // SAFETY: The crate's contract covers the pointer.
        let limits = unsafe { read_or_default(limits, "limits") }?;
        plan.clear();
        Ok(pager.reset_gpu(limits.into())?)
    })
}

#[cfg(test)]
mod tests {
    use std::ffi::CStr;

    use volpage::policy::{Cache, Demand, PagingPolicy, Wishes};

    use super::*;
    use crate::*;

    struct Broken;

    impl PagingPolicy for Broken {
        fn name(&self) -> &str {
            "broken"
        }

        fn decide(&mut self, _: &Demand, _: &dyn Cache, _: &mut Wishes) {
            panic!("a bug in the policy");
        }
    }

    #[test]
    fn a_panic_becomes_a_status_and_poisons_the_pager() {
        let pager = Pager::new(PagerOptions::default().with_policy(Broken)).unwrap();
        let state = PagerState { pager, plan: PlanParts::default(), events: EventQueue::default() };
        let pager = Box::into_raw(Box::new(VolpagePager(Mutex::new(state))));
        let mut plan = VolpagePlan { size: size_of::<VolpagePlan>(), ..Default::default() };
        // SAFETY: The pager lives until it is destroyed, the plan has its size, and the message is never null.
        unsafe {
            assert_eq!(volpage_update(pager.as_ref(), &mut plan), VOLPAGE_ERROR_PANIC);
            assert_eq!(CStr::from_ptr(volpage_last_error()), c"volpage panicked: a bug in the policy");
            assert_eq!(volpage_update_blocking(pager.as_ref(), &mut plan), VOLPAGE_ERROR_POISONED);
            assert_eq!(volpage_advance(pager.as_ref(), 1.0), VOLPAGE_ERROR_POISONED);
            volpage_pager_destroy(pager);
        }
    }
}

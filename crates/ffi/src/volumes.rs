//! The volumes in a pager.

use std::mem::MaybeUninit;

use volpage::{BrickId, BrickKey, BrickState, Layer, Pager, Region, ValueSet, Volume, VolumeId};

use crate::pager::{PagerState, with_pager};
use crate::pointers::{OutStruct, array, required};
use crate::status::{CallError, Result, guard};
use crate::{VolpagePager, VolpageSource, VolpageStatus};

/// The address of a brick.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct VolpageBrick {
    /// The level of detail (LOD), where 0 is the finest.
    pub level: u32,
    /// The brick's position, counted in bricks of its level.
    pub position: [u32; 3],
}

impl From<BrickId> for VolpageBrick {
    fn from(brick: BrickId) -> Self {
        Self { level: brick.level, position: brick.position.to_array() }
    }
}

impl VolpageBrick {
    /// Fails unless the pager has the volume, and the volume has the brick.
    pub(crate) fn key(self, pager: &Pager, volume: u64) -> Result<BrickKey> {
        let brick = BrickId::new(self.level, self.position.into());
        let key = volume_of(pager, volume)?.octree().contains(brick).then_some(BrickKey::new(VolumeId(volume), brick));
        key.ok_or_else(|| CallError::argument(format_args!("volume {volume} has no {brick}")))
    }
}

/// A box of voxels.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct VolpageRegion {
    /// The first voxel.
    pub min: [u32; 3],
    /// One past the last voxel along each axis.
    pub max: [u32; 3],
}

impl From<Region> for VolpageRegion {
    fn from(region: Region) -> Self {
        Self { min: region.min.to_array(), max: region.max.to_array() }
    }
}

impl VolpageRegion {
    pub(crate) fn checked(self) -> Result<Region> {
        let region = Region::new(self.min.into(), self.max.into());
        let refusal = || CallError::argument(format_args!("the region {region} ends before it starts"));
        region.min.cmple(region.max).all().then_some(region).ok_or_else(refusal)
    }
}

/// The physical values from `low` to `high`, both included. Either may be infinite.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct VolpageInterval {
    /// The least value.
    pub low: f64,
    /// The greatest value.
    pub high: f64,
}

impl VolpageInterval {
    pub(crate) fn checked(self) -> Result<[f64; 2]> {
        let Self { low, high } = self;
        (low <= high)
            .then_some([low, high])
            .ok_or_else(|| CallError::argument(format_args!("{low} to {high} is no interval")))
    }
}

/// Where a volume, or one channel of one frame of a clip, is on the GPU after the last plan.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct VolpageLocation {
    /// The `sizeof` of this struct.
    pub size: usize,
    /// The pool that holds the volume's slots.
    pub pool: usize,
    /// 1 once the root brick is on the GPU. Until then all fields are 0.
    pub is_drawable: u32,
    /// The page at which a walk of the page table starts.
    pub page: u32,
    /// The level of the brick that owns that page.
    pub level: u32,
    /// 1 if a texel may be NaN, which is empty space, or else 0.
    pub has_nan: u32,
}

/// The brick is in its source only.
pub const VOLPAGE_BRICK_ABSENT: u32 = 0;
/// The brick is constant or invisible, and needs no slot.
pub const VOLPAGE_BRICK_EMPTY: u32 = 1;
/// The brick could not be read.
pub const VOLPAGE_BRICK_FAILED: u32 = 2;
/// The brick is ready to upload.
pub const VOLPAGE_BRICK_IN_RAM: u32 = 3;
/// The brick is in a slot.
pub const VOLPAGE_BRICK_ON_GPU: u32 = 4;

pub(crate) fn volume_of(pager: &Pager, volume: u64) -> Result<&Volume> {
    pager.volume(VolumeId(volume)).ok_or_else(|| CallError::unknown("volume", volume))
}

fn found(is_found: bool, volume: u64) -> Result {
    is_found.then_some(()).ok_or_else(|| CallError::unknown("volume", volume))
}

/// Adds one channel of one frame of a source, with all its values visible, and gives its id. It waits for the source's
/// root brick, and other calls on the pager go on meanwhile.
#[unsafe(no_mangle)]
pub extern "C" fn volpage_add_volume(
    pager: Option<&VolpagePager>,
    source: Option<&VolpageSource>,
    frame: u32,
    channel: u32,
    volume: Option<&mut MaybeUninit<u64>>,
) -> VolpageStatus {
    let mut opened = None;
    let status = guard(|| {
        let (_, id, source) = (required(pager, "pager")?, required(volume, "volume")?, required(source, "source")?);
        opened = Some((id, Volume::from_layer(source.bricks.clone(), Layer::new(frame, channel))?));
        Ok(())
    });
    let Some((id, volume)) = opened else { return status };
    with_pager(pager, |PagerState { pager, .. }| {
        id.write(pager.add(volume)?.0);
        Ok(())
    })
}

/// Drops a volume with its bricks and probes.
#[unsafe(no_mangle)]
pub extern "C" fn volpage_remove_volume(pager: Option<&VolpagePager>, volume: u64) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, .. }| found(pager.remove(VolumeId(volume)).is_some(), volume))
}

/// Says which values of a volume can be seen. Bricks with none of them are not loaded, and the page table marks them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_set_visible_values(
    pager: Option<&VolpagePager>,
    volume: u64,
    intervals: *const VolpageInterval,
    count: usize,
) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, .. }| {
        // SAFETY: The crate's contract covers the pointer.
        let intervals = unsafe { array(intervals, count, "intervals") }?;
        let intervals: Vec<_> = intervals.iter().map(|interval| interval.checked()).collect::<Result<_>>()?;
        Ok(pager.set_visible_values(VolumeId(volume), ValueSet::new(intervals))?)
    })
}

/// Sets how far from level 0 a volume may be drawn, in physical values. Nothing is loaded below a brick of a file that is
/// that close, and the page table marks it. It starts at 0, which turns this off.
#[unsafe(no_mangle)]
pub extern "C" fn volpage_set_tolerance(pager: Option<&VolpagePager>, volume: u64, tolerance: f64) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, .. }| Ok(pager.set_tolerance(VolumeId(volume), tolerance)?))
}

/// Sets a volume's claim on the budgets beside the others', from a millionth to a million. It starts at 1.
#[unsafe(no_mangle)]
pub extern "C" fn volpage_set_weight(pager: Option<&VolpagePager>, volume: u64, weight: f64) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, .. }| Ok(pager.set_weight(VolumeId(volume), weight)?))
}

/// Says that a volume's source now gives other values in a region of level 0. Every level is read again, and the old
/// bricks stay until then.
#[unsafe(no_mangle)]
pub extern "C" fn volpage_invalidate(
    pager: Option<&VolpagePager>,
    volume: u64,
    region: Option<&VolpageRegion>,
) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, .. }| {
        Ok(pager.invalidate(VolumeId(volume), required(region, "region")?.checked()?)?)
    })
}

/// Gives where a volume's walks through the page table start. Ask after each update.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_volume_location(
    pager: Option<&VolpagePager>,
    volume: u64,
    location: *mut VolpageLocation,
) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, .. }| {
        // SAFETY: The crate's contract covers the pointer.
        let out = unsafe { OutStruct::new(location, "location") }?;
        let has_nan = volume_of(pager, volume)?.has_nan().into();
        let Some(volpage::plan::VolumeLocation { root, pool, .. }) = pager.location(VolumeId(volume)) else {
            return out.write(VolpageLocation::default());
        };
        out.write(VolpageLocation {
            size: 0,
            pool: pool.0,
            is_drawable: 1,
            page: root.page,
            level: root.level,
            has_nan,
        })
    })
}

/// Gives where a brick is, as a `VOLPAGE_BRICK_`.
#[unsafe(no_mangle)]
pub extern "C" fn volpage_brick_state(
    pager: Option<&VolpagePager>,
    volume: u64,
    brick: Option<&VolpageBrick>,
    state: Option<&mut MaybeUninit<u32>>,
) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, .. }| {
        required(state, "state")?.write(match pager.state(required(brick, "brick")?.key(pager, volume)?) {
            BrickState::Empty => VOLPAGE_BRICK_EMPTY,
            BrickState::Failed => VOLPAGE_BRICK_FAILED,
            BrickState::InRam => VOLPAGE_BRICK_IN_RAM,
            BrickState::OnGpu => VOLPAGE_BRICK_ON_GPU,
            _ => VOLPAGE_BRICK_ABSENT,
        });
        Ok(())
    })
}

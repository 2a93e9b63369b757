//! A source that the host writes in C.

use std::ffi::{c_char, c_void};
use std::mem::MaybeUninit;
use std::sync::{Arc, PoisonError, RwLock};

use volpage::glam::DAffine3;
use volpage::{
    BrickId, BrickSize, BrickSource, ChangeLog, Channel, InfoError, Layer, Octree, SourceError, SourceErrorKind,
    Summary, VolumeInfo, VoxelType,
};

use crate::constants::voxel_code;
use crate::pointers::{read, required, string};
use crate::status::{CallError, Result, guard};
use crate::*;

/// What a callback is asked for. Later versions may add fields at the end.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct VolpageRead {
    /// The `sizeof` of this struct.
    pub size: usize,
    /// The frame, counted from 0.
    pub frame: u32,
    /// The channel, counted from 0.
    pub channel: u32,
    /// The brick that is asked for.
    pub brick: VolpageBrick,
    /// The brick's voxels and border, cut off at the volume's faces, in voxels of its level.
    pub region: VolpageRegion,
}

/// Bounds on the stored values of a brick, its border and all its descendants.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct VolpageSummary {
    /// A lower bound on the values.
    pub min: f32,
    /// An upper bound on the values. If it is `min` and there is no NaN, the brick is constant and never read.
    pub max: f32,
    /// 1 if a voxel may be NaN, or else 0.
    pub has_nan: u32,
    /// 1 if `error` is known, or else 0. Without it, a tolerance never stops at this brick.
    pub has_error: u32,
    /// How far the brick and its descendants may lie from level 0, in stored values.
    pub error: f32,
}

/// A source's description and its callbacks. Several threads call them at once. They may block, and must not unwind or
/// make a call on a pager. They return `VOLPAGE_OK`, or `VOLPAGE_ERROR_IO` if trying again may help, or any other
/// error.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct VolpageCallbacks {
    /// The `sizeof` of this struct.
    pub size: usize,
    /// The host's pointer, which is given to the callbacks and kept until the source is destroyed.
    pub user: *mut c_void,
    /// Fills `voxels` with the region, x fastest, little-endian and with no gaps.
    pub read:
        Option<unsafe extern "C" fn(user: *mut c_void, what: *const VolpageRead, voxels: *mut c_void) -> VolpageStatus>,
    /// Narrows `summary`, which starts unbounded. If this callback is null, every brick that is wanted is read.
    pub summary: Option<
        unsafe extern "C" fn(
            user: *mut c_void,
            what: *const VolpageRead,
            summary: *mut VolpageSummary,
        ) -> VolpageStatus,
    >,
    /// What messages call the source, or null.
    pub name: *const c_char,
    /// The transform, as in `VolpageSourceInfo`, or all 0 for a spacing of 1.
    pub index_to_world: [f64; 12],
    /// The frame rate, or 0 for 24.
    pub frames_per_second: f64,
    /// The dimensions of level 0, in voxels.
    pub dims: [u32; 3],
    /// The voxel type: a `VOLPAGE_VOXEL_`. Stored values are physical.
    pub voxel_type: u32,
    /// The voxels along a brick: 16, 32 or 64, or 0 for 32.
    pub brick_edge: u32,
    /// The number of frames, or 0 for 1.
    pub frames: u32,
    /// The number of channels, or 0 for 1.
    pub channels: u32,
    /// 1 if the values of every channel are labels, or else 0.
    pub is_labels: u32,
}

impl VolpageCallbacks {
    fn info(&self) -> std::result::Result<(VolumeInfo, Octree), String> {
        let voxel_type = VoxelType::ALL.iter().find(|&&kind| voxel_code(kind) == self.voxel_type);
        let voxel_type = voxel_type.ok_or_else(|| format!("there is no voxel type {}", self.voxel_type))?;
        let mut info = VolumeInfo::new(self.dims.into(), *voxel_type);
        let channels = self.channels.max(1) as usize;
        if self.brick_edge != 0 {
            let refusal = || format!("a brick has an edge of 16, 32 or 64, not {}", self.brick_edge);
            info.brick_size = BrickSize::from_edge(self.brick_edge).ok_or_else(refusal)?;
        }
        if self.index_to_world != [0.0; 12] {
            info.index_to_world = DAffine3::from_cols_array(&self.index_to_world);
        }
        if channels > VolumeInfo::MAX_CHANNELS {
            return Err(InfoError::Channels(channels).to_string());
        }
        let channel = |index| Channel::new(format!("channel{index}")).with_labels(self.is_labels != 0);
        info.frames = self.frames.max(1);
        info.channels = (0..channels).map(channel).collect();
        info.frames_per_second = Some(self.frames_per_second).filter(|&rate| rate != 0.0);
        let octree = info.validate().map_err(|error| error.to_string())?;
        Ok((info, octree))
    }
}

pub(crate) struct CallbackSource {
    info: VolumeInfo,
    octree: Octree,
    name: String,
    /// The host's callbacks, or `None` once the host has destroyed the source. Each call holds the lock for reading.
    host: RwLock<Option<HostCallbacks>>,
    changes: ChangeLog,
}

struct HostCallbacks(VolpageCallbacks);

// SAFETY: The header tells the host that its callbacks get `user` on any thread. No other pointer in it is followed.
unsafe impl Send for HostCallbacks {}
// SAFETY: The header also says that the callbacks are called from several threads at once.
unsafe impl Sync for HostCallbacks {}

impl CallbackSource {
    pub(crate) fn close(&self) {
        *self.host.write().unwrap_or_else(PoisonError::into_inner) = None;
    }

    fn call(
        &self,
        layer: Layer,
        brick: BrickId,
        callback: impl FnOnce(&VolpageCallbacks, &VolpageRead) -> VolpageStatus,
    ) -> std::result::Result<(), SourceError> {
        let host = self.host.read().unwrap_or_else(PoisonError::into_inner);
        let Some(HostCallbacks(callbacks)) = &*host else {
            return Err(SourceError::new(SourceErrorKind::Damaged, &self.name, "the source has been destroyed"));
        };
        let Layer { frame, channel } = layer;
        let region = self.octree.bordered(brick).into();
        let what = VolpageRead { size: size_of::<VolpageRead>(), frame, channel, brick: brick.into(), region };
        let (status, kind) = match callback(callbacks, &what) {
            VOLPAGE_OK => return Ok(()),
            VOLPAGE_ERROR_IO => (VOLPAGE_ERROR_IO, SourceErrorKind::Io),
            other => (other, SourceErrorKind::Damaged),
        };
        Err(SourceError::new(kind, &self.name, format_args!("{brick} of {layer}: its callback returned {status}")))
    }
}

impl BrickSource for CallbackSource {
    fn info(&self) -> &VolumeInfo {
        &self.info
    }

    fn read(&self, layer: Layer, brick: BrickId, voxels: &mut [u8]) -> std::result::Result<(), SourceError> {
        assert_eq!(voxels.len() as u64, self.info.region_bytes(self.octree.bordered(brick)));
        // C may write whole floats, which bytes are not aligned for.
        let mut words = vec![0u32; voxels.len().div_ceil(4)];
        self.call(layer, brick, |host, what| {
            // SAFETY: The host has not destroyed the source, and the buffer holds the region.
            host.read.map_or(VOLPAGE_OK, |read| unsafe { read(host.user, what, words.as_mut_ptr().cast()) })
        })?;
        // SAFETY: The words have at least that many bytes, all of them initialised.
        voxels.copy_from_slice(unsafe { std::slice::from_raw_parts(words.as_ptr().cast(), voxels.len()) });
        Ok(())
    }

    fn summary(&self, layer: Layer, brick: BrickId) -> std::result::Result<Summary, SourceError> {
        let mut given =
            VolpageSummary { min: f32::NEG_INFINITY, max: f32::INFINITY, has_nan: 1, has_error: 0, error: 0.0 };
        self.call(layer, brick, |host, what| {
            // SAFETY: The host has not destroyed the source, and both pointers are to live values.
            host.summary.map_or(VOLPAGE_OK, |summary| unsafe { summary(host.user, what, &mut given) })
        })?;
        let summary = Summary::between(given.min, given.max);
        let summary = if given.has_error == 0 { summary } else { summary.with_error(given.error) };
        Ok(if given.has_nan == 0 { summary } else { summary.with_nan() })
    }

    fn changes(&self) -> Option<&ChangeLog> {
        Some(&self.changes)
    }

    fn name(&self) -> &str {
        &self.name
    }
}

/// # Safety
/// The crate's contract holds for `callbacks`.
unsafe fn create(callbacks: *const VolpageCallbacks) -> Result<Arc<CallbackSource>> {
    // SAFETY: The crate's contract covers the pointer.
    let given = unsafe { read(callbacks, "callbacks") }?;
    required(given.read, "callbacks->read")?;
    // SAFETY: The crate's contract covers pointers inside structs too.
    let name = unsafe { string(given.name) }.map_or("source".into(), |name| name.to_string_lossy().into_owned());
    let (info, octree) = given.info().map_err(|cause| CallError::argument(format_args!("{name}: {cause}")))?;
    Ok(Arc::new(CallbackSource {
        info,
        octree,
        name,
        host: RwLock::new(Some(HostCallbacks(given))),
        changes: ChangeLog::new(),
    }))
}

/// Makes a source whose bricks come from callbacks. It calls none of them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_source_create(
    callbacks: *const VolpageCallbacks,
    source: Option<&mut MaybeUninit<*mut VolpageSource>>,
) -> VolpageStatus {
    guard(|| {
        let handle = required(source, "source")?.write(std::ptr::null_mut());
        // SAFETY: The crate's contract covers the pointer.
        let source = unsafe { create(callbacks) }?;
        *handle = VolpageSource::create(source.clone(), Some(source), None)?;
        Ok(())
    })
}

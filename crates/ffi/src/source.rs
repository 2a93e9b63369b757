//! Where bricks come from, and what a source says of itself.

use std::ffi::{CString, c_char};
use std::mem::MaybeUninit;
use std::sync::Arc;

use volpage::{BrickSource, Clip, Layer, VpgFile};

use crate::callbacks::CallbackSource;
use crate::constants::{texel_code, voxel_code};
use crate::pointers::{OutStruct, required, string};
use crate::remote::HttpHeaders;
use crate::status::{CallError, Result, c_string, guard};
use crate::{VolpageRegion, VolpageStatus};

/// A `.vpg` file or a set of callbacks, with all its frames and channels. Any number of volumes and pagers can share
/// it.
pub struct VolpageSource {
    pub(crate) bricks: Arc<dyn BrickSource>,
    /// The source as a clip, which has validated it.
    pub(crate) clip: Clip,
    /// The source as its own type, if it is made of callbacks.
    pub(crate) callbacks: Option<Arc<CallbackSource>>,
    /// The HTTP headers, if the source is on a server.
    pub(crate) headers: Option<HttpHeaders>,
    channel_names: Vec<CString>,
}

impl VolpageSource {
    pub(crate) fn create(
        bricks: Arc<dyn BrickSource>,
        callbacks: Option<Arc<CallbackSource>>,
        headers: Option<HttpHeaders>,
    ) -> Result<*mut Self> {
        let channel_names = bricks.info().channels.iter().map(|channel| c_string(&channel.name)).collect();
        Ok(Box::into_raw(Box::new(Self {
            clip: Clip::new(bricks.clone())?,
            bricks,
            callbacks,
            headers,
            channel_names,
        })))
    }
}

/// Everything about a source but its channels and voxels.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct VolpageSourceInfo {
    /// The `sizeof` of this struct.
    pub size: usize,
    /// Four columns X, Y, Z and O. The centre of voxel (i, j, k) of level 0 is at O + iX + jY + kZ.
    pub index_to_world: [f64; 12],
    /// The source's frame rate.
    pub frames_per_second: f64,
    /// The dimensions of level 0 in voxels, x fastest.
    pub dims: [u32; 3],
    /// The voxels along a brick: 16, 32 or 64.
    pub brick_edge: u32,
    /// The number of levels of detail (LODs). Level 0 is the finest, and the last is one brick.
    pub levels: u32,
    /// The number of frames, which is 1 for a still volume.
    pub frames: u32,
    /// The number of channels, which is at least 1.
    pub channels: u32,
    /// The voxel type: a `VOLPAGE_VOXEL_`.
    pub voxel_type: u32,
    /// The texel format: a `VOLPAGE_TEXEL_`. On a GPU that takes no blocks, the pool of a packed one has `U8` or
    /// `U8X4`.
    pub texel_format: u32,
    /// What to add to a texel to get the stored value.
    pub texel_bias: f32,
}

/// One of the quantities that a source holds. Its pointers last until the source is destroyed.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct VolpageChannel {
    /// The `sizeof` of this struct.
    pub size: usize,
    /// The channel's name, in UTF-8.
    pub name: *const c_char,
    /// Null, or the physical value of each of the 256 stored ones, with straight lines between them.
    pub curve: *const f64,
    /// With no curve, the physical value is `stored * scale + offset`.
    pub scale: f64,
    /// See `scale`.
    pub offset: f64,
    /// The least and greatest finite physical value, if `has_range`.
    pub range: [f64; 2],
    /// 1 if the range is known, or else 0.
    pub has_range: u32,
    /// 1 if the channel's values name things and must not be interpolated, or else 0.
    pub is_labels: u32,
}

/// Opens a `.vpg` file. On Unix the path is any bytes, and elsewhere UTF-8.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_source_open(
    path: *const c_char,
    source: Option<&mut MaybeUninit<*mut VolpageSource>>,
) -> VolpageStatus {
    guard(|| {
        let handle = required(source, "source")?.write(std::ptr::null_mut());
        // SAFETY: The crate's contract covers the pointer.
        let path = required(unsafe { string(path) }, "path")?;
        #[cfg(unix)]
        let path = <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(path.to_bytes());
        #[cfg(not(unix))]
        let path = path.to_str().map_err(|_| CallError::argument(format_args!("{path:?}: the path is not UTF-8")))?;
        *handle = VolpageSource::create(Arc::new(VpgFile::open(path)?), None, None)?;
        Ok(())
    })
}

/// Frees a source, which may be null. A file stays open for the volumes and clips that have it. With callbacks it waits
/// for those that are running, none is called afterwards, and reads by volumes that still have the source fail.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_source_destroy(source: *mut VolpageSource) {
    guard(|| {
        // SAFETY: The crate's contract covers the pointer.
        let Some(VolpageSource { callbacks, .. }) = (unsafe { source.as_ref() }) else { return Ok(()) };
        // The callbacks are closed before the handle is freed, since one that is running may use it.
        callbacks.iter().for_each(|callbacks| callbacks.close());
        // SAFETY: The pointer came from `Box::into_raw`, and nothing uses it any more.
        drop(unsafe { Box::from_raw(source) });
        Ok(())
    });
}

/// Describes a source.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_source_info(
    source: Option<&VolpageSource>,
    info: *mut VolpageSourceInfo,
) -> VolpageStatus {
    guard(|| {
        // SAFETY: The crate's contract covers the pointer.
        let out = unsafe { OutStruct::new(info, "info") }?;
        let clip = &required(source, "source")?.clip;
        let info = clip.info();
        let (format, texel_bias) = (clip.texel_format(), clip.texel_bias());
        out.write(VolpageSourceInfo {
            size: 0,
            index_to_world: info.index_to_world.to_cols_array(),
            frames_per_second: clip.frames_per_second(),
            dims: info.dims.to_array(),
            brick_edge: info.brick_size.edge(),
            levels: clip.octree().levels(),
            frames: info.frames,
            channels: info.channels.len() as u32,
            voxel_type: voxel_code(info.voxel_type),
            texel_format: texel_code(format),
            texel_bias,
        })
    })
}

/// Describes one of a source's channels.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_source_channel(
    source: Option<&VolpageSource>,
    index: u32,
    channel: *mut VolpageChannel,
) -> VolpageStatus {
    guard(|| {
        // SAFETY: The crate's contract covers the pointer.
        let out = unsafe { OutStruct::new(channel, "channel") }?;
        let VolpageSource { bricks, channel_names, .. } = required(source, "source")?;
        let channel = bricks.info().channel_of(Layer::new(0, index), bricks.name())?;
        out.write(VolpageChannel {
            size: 0,
            name: channel_names[index as usize].as_ptr(),
            curve: channel.curve.as_ref().map_or(std::ptr::null(), |curve| curve.as_ptr()),
            scale: channel.scale,
            offset: channel.offset,
            range: channel.range().unwrap_or_default(),
            has_range: channel.range().is_some().into(),
            is_labels: channel.is_labels.into(),
        })
    })
}

/// Notes that a source of callbacks now gives other values in a region of level 0, for every volume and clip that has
/// it. It takes no turn with the calls on any pager, so a simulation or a callback may call it.
#[unsafe(no_mangle)]
pub extern "C" fn volpage_source_changed(
    source: Option<&VolpageSource>,
    frame: u32,
    channel: u32,
    region: Option<&VolpageRegion>,
) -> VolpageStatus {
    guard(|| {
        let bricks = &required(source, "source")?.bricks;
        let layer = Layer::new(frame, channel);
        bricks.info().channel_of(layer, bricks.name())?;
        let log = bricks
            .changes()
            .ok_or_else(|| CallError::argument(format_args!("{}: a file cannot change", bricks.name())))?;
        log.record(layer, required(region, "region")?.checked()?);
        Ok(())
    })
}

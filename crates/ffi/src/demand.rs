//! What the host wants to see.

use volpage::glam::{DAffine3, DVec3, uvec2};
use volpage::policy::Viewpoint;
use volpage::{Camera, Detail, Geometry, Pager, Probe, ProbeId, Projection, Roi, Shape, View, Viewer, VolumeId};

use crate::pager::{PagerState, with_pager};
use crate::pointers::{array, read, read_each};
use crate::status::{CallError, Result};
use crate::volumes::volume_of;
use crate::{VolpageBrick, VolpagePager, VolpageStatus};

/// A camera and its picture, in the world space of the volume's source.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct VolpageView {
    /// The `sizeof` of this struct.
    pub size: usize,
    /// The camera's position.
    pub eye: [f64; 3],
    /// The point that the camera looks at.
    pub target: [f64; 3],
    /// The direction towards the top of the picture.
    pub up: [f64; 3],
    /// The vertical field of view, or 0 for parallel rays.
    pub fov_degrees: f64,
    /// For parallel rays: the height of the picture in world units.
    pub ortho_height: f64,
    /// The level of detail (LOD): rays take the coarsest level whose voxels look no wider than this many pixels. 0
    /// stands for 1.
    pub pixels_per_voxel: f64,
    /// The picture's width in pixels.
    pub width: u32,
    /// The picture's height in pixels.
    pub height: u32,
}

/// # Safety
/// The crate's contract holds for `view`.
pub(crate) unsafe fn read_view(view: *const VolpageView) -> Result<View> {
    // SAFETY: The crate's contract covers the pointer.
    let VolpageView { eye, target, up, fov_degrees, ortho_height, pixels_per_voxel, width, height, .. } =
        unsafe { read(view, "view") }?;
    let projection = if fov_degrees == 0.0 {
        Projection::Orthographic { height: ortho_height }
    } else {
        Projection::Perspective { fov_degrees }
    };
    let camera = Camera::look_at(eye.into(), target.into(), up.into(), projection).map_err(CallError::argument)?;
    let detail = if pixels_per_voxel == 0.0 { Detail::default() } else { Detail::PixelsPerVoxel(pixels_per_voxel) };
    let view = View::new(camera, uvec2(width, height)).with_detail(detail);
    view.validate().map(|()| view).map_err(CallError::argument)
}

/// The square from -0.5 to 0.5 in x and y, at z = 0.
pub const VOLPAGE_SHAPE_SLICE: u32 = 1;
/// The cube from -0.5 to 0.5.
pub const VOLPAGE_SHAPE_LENS: u32 = 2;
/// All that the view sees, up to a depth. It suits a renderer that writes no feedback.
pub const VOLPAGE_SHAPE_CAMERA: u32 = 3;

/// A part of a volume whose bricks are known without drawing it.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct VolpageProbe {
    /// The `sizeof` of this struct.
    pub size: usize,
    /// The view that sees the probe: the nearest bricks come first, and none finer than the view can tell. For a slice
    /// or a lens it may be null, which asks for level 0, from the middle outwards.
    pub view: *const VolpageView,
    /// The volume that the probe samples.
    pub volume: u64,
    /// For a slice or a lens: from the shape's space to the source's world space, as four columns X, Y, Z and O.
    pub to_world: [f64; 12],
    /// For a camera: how far in front of the eye it reaches.
    pub depth: f64,
    /// The probe's shape: a `VOLPAGE_SHAPE_`.
    pub shape: u32,
    /// Must be 0.
    pub reserved: u32,
}

/// # Safety
/// The crate's contract holds for `probe`.
unsafe fn read_probe(pager: &Pager, probe: *const VolpageProbe) -> Result<Probe> {
    // SAFETY: The crate's contract covers the pointer.
    let VolpageProbe { view, volume, to_world, depth, shape, reserved, .. } = unsafe { read(probe, "probe") }?;
    volume_of(pager, volume)?;
    // SAFETY: The crate's contract covers pointers inside structs too.
    let view = (!view.is_null()).then(|| unsafe { read_view(view) }).transpose()?;
    let volume = VolumeId(volume);
    let to_world = DAffine3::from_cols_array(&to_world);
    let shape = match shape {
        _ if reserved != 0 => return Err(CallError::argument("`probe->reserved` is not 0")),
        VOLPAGE_SHAPE_CAMERA if depth > 0.0 && depth.is_finite() => {
            return Ok(Probe::seen_in(volume, &view.ok_or_else(|| CallError::null("probe->view"))?, depth));
        }
        VOLPAGE_SHAPE_CAMERA => {
            return Err(CallError::argument(format_args!("a depth of {depth} is not finite and above 0")));
        }
        VOLPAGE_SHAPE_SLICE => Shape::Slice,
        VOLPAGE_SHAPE_LENS => Shape::Lens,
        _ => return Err(CallError::argument(format_args!("there is no shape {shape}"))),
    };
    if !to_world.is_finite() {
        return Err(CallError::argument("`probe->to_world` is not finite"));
    }
    let viewer = view.as_ref().map_or(Viewer::from(to_world.transform_point3(DVec3::ZERO)), Viewer::from);
    Ok(Probe::new(volume, Geometry::new(shape, to_world), viewer))
}

/// One view that a volume was drawn from.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct VolpageViewpoint {
    /// The `sizeof` of this struct.
    pub size: usize,
    /// The view that was drawn.
    pub view: *const VolpageView,
    /// The volume that was drawn.
    pub volume: u64,
    /// Any number that changes whenever the volume's transfer function does.
    pub look_revision: u64,
}

/// A region of interest: a box in which the host's rays take a finer level than around it.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct VolpageRoi {
    /// The `sizeof` of this struct.
    pub size: usize,
    /// The transform from the cube of -0.5 to 0.5 to the source's world space, as four columns X, Y, Z and O.
    pub to_world: [f64; 12],
    /// The coarsest level that rays take inside the box.
    pub level: u32,
    /// Must be 0.
    pub reserved: u32,
}

/// Replaces a volume's regions of interest, of which it takes up to 8. Where the bricks that rays ask for do not all fit,
/// the regions are kept two levels finer than the rest.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_set_rois(
    pager: Option<&VolpagePager>,
    volume: u64,
    rois: *const VolpageRoi,
    count: usize,
) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, .. }| {
        // SAFETY: The crate's contract covers the pointer.
        let given = unsafe { read_each(rois, count, "rois") }?;
        volume_of(pager, volume)?;
        if given.iter().any(|region| region.reserved != 0) {
            return Err(CallError::argument("a region's `reserved` is not 0"));
        }
        let placed = |region: &VolpageRoi| Roi::placed(DAffine3::from_cols_array(&region.to_world), region.level);
        let rois: Vec<_> = given.iter().map(placed).collect();
        pager.set_rois(VolumeId(volume), &rois)?;
        Ok(())
    })
}

/// Adds bricks to the next update's demand. If one does not exist, none is added.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_request_bricks(
    pager: Option<&VolpagePager>,
    volume: u64,
    bricks: *const VolpageBrick,
    count: usize,
) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, .. }| {
        // SAFETY: The crate's contract covers the pointer.
        let bricks = unsafe { array(bricks, count, "bricks") }?;
        volume_of(pager, volume)?;
        let keys: Vec<_> = bricks.iter().map(|brick| brick.key(pager, volume)).collect::<Result<_>>()?;
        keys.into_iter().for_each(|key| _ = pager.request(key));
        Ok(())
    })
}

/// Places a probe under an id of the host's choice, or moves the one that has it. Its bricks are in every update's
/// demand until it is lifted, and the policy prefetches along its motion.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_place_probe(
    pager: Option<&VolpagePager>,
    id: u64,
    probe: *const VolpageProbe,
) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, .. }| {
        // SAFETY: The crate's contract covers the pointer.
        let probe = unsafe { read_probe(pager, probe) }?;
        pager.place_probe(ProbeId(id), probe)?;
        Ok(())
    })
}

/// Removes a probe.
#[unsafe(no_mangle)]
pub extern "C" fn volpage_lift_probe(pager: Option<&VolpagePager>, id: u64) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, .. }| {
        pager.lift_probe(ProbeId(id)).map(drop).ok_or_else(|| CallError::unknown("probe", id))
    })
}

/// Announces what will be looked at `in_frames` updates after the next, such as the far side of a camera cut.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_hint(
    pager: Option<&VolpagePager>,
    probe: *const VolpageProbe,
    in_frames: u32,
) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, .. }| {
        // SAFETY: The crate's contract covers the pointer.
        let probe = unsafe { read_probe(pager, probe) }?;
        pager.hint(probe, in_frames)?;
        Ok(())
    })
}

/// Takes the start of the feedback buffer, as rays from `viewpoints` marked it after the plan of `frame`. It may be
/// late, and stands until newer feedback comes. With no viewpoints, coarse bricks come first wherever they are.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_report_rays(
    pager: Option<&VolpagePager>,
    frame: u64,
    words: *const u32,
    word_count: usize,
    viewpoints: *const VolpageViewpoint,
    viewpoint_count: usize,
) -> VolpageStatus {
    with_pager(pager, |PagerState { pager, .. }| {
        // SAFETY: The crate's contract covers the pointers.
        let (words, viewpoints) =
            unsafe { (array(words, word_count, "words")?, read_each(viewpoints, viewpoint_count, "viewpoints")?) };
        let viewpoint = |given: &VolpageViewpoint| {
            // SAFETY: The crate's contract covers pointers inside structs too.
            let view = unsafe { read_view(given.view) }?;
            Ok(Viewpoint::new(VolumeId(given.volume), view, given.look_revision))
        };
        pager.report_rays(frame, words, &viewpoints.iter().map(viewpoint).collect::<Result<Vec<_>>>()?);
        Ok(())
    })
}

//! Draws volumes of any size, still or animated, inside fixed memory and a fixed cost per frame.
//!
//! A [`Renderer`] draws on the host's wgpu device. Its [`Pager`] keeps the bricks that rays ask for in RAM and on the
//! GPU, inside [`Budgets`], and loads them from a [`BrickSource`] such as a `.vpg` file. Detail gives way; a frame does
//! not wait and never shows a hole. `docs/embedding.md` goes through a host's frame.
//!
//! ```
//! use volpage::glam::{UVec3, uvec2};
//! use volpage::*;
//!
//! let folder = tempfile::tempdir()?;
//! let path = folder.path().join("cloud.vpg");
//! build(&Synth::new(SynthKind::Cloud, UVec3::splat(64), 1)?, &path, &BuildOptions::default())?;
//!
//! let (device, queue, _) = pollster::block_on(headless_device())?;
//! let mut renderer = Renderer::new(&device, &queue, Pager::new(PagerOptions::default())?)?;
//! let cloud = Volume::open(&path)?;
//! let (look, view) = (suggest_look(cloud.source(), cloud.layer())?, cloud.info().overview(uvec2(64, 64)));
//! let id = renderer.add(cloud, look)?;
//! assert!(renderer.converge(id, &view)?.pixel(32, 32).w > 0.5);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A sequence is a [`Clip`], which any number of [`Player`]s show by the host's clock. `examples/torches.rs` is a whole
//! host for that, and `docs/playback.md` explains it.
//!
//! ```
//! use std::time::Duration;
//! use volpage::glam::{UVec3, uvec2};
//! use volpage::*;
//!
//! let folder = tempfile::tempdir()?;
//! let path = folder.path().join("fire.vpg");
//! build(&Synth::new(SynthKind::Fire, UVec3::splat(32), 12)?, &path, &BuildOptions::default().with_codec(Packing::Pvtc))?;
//!
//! let (device, queue, _) = pollster::block_on(headless_device())?;
//! let mut renderer = Renderer::new(&device, &queue, Pager::new(PagerOptions::default())?)?;
//! let fire = Clip::open(&path)?;
//! let (look, view) = (suggest_fire(fire.info()).unwrap(), fire.info().overview(uvec2(64, 64)));
//! let clip = renderer.add_clip(fire, look)?;
//! let player = renderer.pager_mut().add_player(clip)?;
//!
//! renderer.pager_mut().advance(Duration::from_millis(250));
//! assert!(renderer.converge_players(&view)?.pixels().iter().any(|pixel| pixel[0] > 1.0));
//! assert_eq!(renderer.pager().player(player).and_then(Player::showing).unwrap().frame, 6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Foreign formats are in the `volpage-import` crate. The `http` feature adds `VpgFile::open_url`, for files on web
//! servers, which `docs/remote.md` explains.

pub use glam;
pub use volpage_brick_cache::{
    BudgetKind, Clip, ClipId, Event, FrameBlend, Pager, PagerError, PagerOptions, Player, PlayerId, Playhead, Role,
    Showing, Stats, Volume,
};
pub use volpage_codec::{Compression, Packing};
pub use volpage_octree::{BrickId, BrickSize, DimsError, Geometry, Mesh, MeshError, Octree, Region, Shape};
pub use volpage_paging_policy::{BrickKey, BrickState, Budgets, Probe, ProbeId, UploadController, Viewer, VolumeId};
pub use volpage_reference::{CpuRenderError, CpuRenderer};
pub use volpage_scene::{
    Camera, CameraError, ClipLook, ClipPlane, ControlPoint, DepthImage, Detail, FireLook, FireLookError, Flame,
    Footprint, Glow, Image, Inside, Look, LookError, Proceed, Projection, Ray, Roi, Smoke, Style, Tolerance,
    TransferError, TransferFunction, ValueSet, View, ViewError,
};
pub use volpage_store::{
    Bin, BrickSource, BuildError, BuildOptions, BuildReport, Change, ChangeLog, Channel, Codec, Curve, DenseVoxels,
    EditableSource, Histogram, InfoError, Layer, Loss, MemorySource, ProceduralSource, Quantisation, SourceError,
    SourceErrorKind, SourceVoxels, Storage, Summary, Synth, SynthKind, VerifyReport, VolumeInfo, VoxelReader,
    VoxelType, VpgFile, build, build_with_progress, read_region, suggest_fire, suggest_look,
};
#[doc(hidden)]
pub use volpage_store::{DenseLayout, OutputFile};
#[cfg(feature = "http")]
pub use volpage_store::{HttpOptions, HttpStorage};
#[cfg(feature = "wgpu-30")]
pub use volpage_wgpu_render::wgpu_30;
#[cfg(feature = "wgpu-31")]
pub use volpage_wgpu_render::wgpu_31;
#[cfg(feature = "wgpu")]
pub use volpage_wgpu_render::{
    Asset, Canvas, Content, ConvergeOptions, Converged, DeviceError, Draw, Instance, LensStyle, LookId,
    OPTIONAL_FEATURES, RayWork, RenderError, Renderer, RendererStats, Target, WarmUp, headless_device,
    instance_descriptor, request_device, wgpu, wgsl_module,
};

#[cfg(all(doctest, feature = "wgpu"))]
#[doc = include_str!("../../../docs/embedding.md")]
struct Embedding;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/policies.md")]
struct Policies;

/// The built-in paging policies, and all that it takes to write another. `docs/policies.md` explains them.
pub mod policy {
    pub use volpage_octree::BrickTest;
    pub use volpage_paging_policy::{
        AdaptivePolicy, BuiltIn, Cache, Candidate, Demand, DemandPolicy, Hint, OctreemizerPolicy, PagingPolicy, PoolId,
        RayWish, Tier, Viewpoint, VolumeFacts, Wishes, parts,
    };
}

/// Traces of demand, their replay with no GPU, and comparisons of policies. `docs/lab.md` explains them.
pub mod lab {
    pub use volpage_lab::{
        Comparison, Contender, FrameRecord, FrameTarget, Lab, LabError, MeteredStorage, Optimum, Outcome, Replay, Row,
        SimulatedDisk, StandardPath,
    };
    pub use volpage_paging_policy::trace::{Call, Trace, TraceError};
}

/// For applying a pager's plans with another graphics API. `docs/page-table.md` explains them.
pub mod plan {
    pub use volpage_brick_cache::{
        CellWrite, GpuLimits, LayerLocation, Lookup, Mapping, PageWrite, Plan, PoolChange, PoolLayout, TableRoot,
        TexelFormat, Upload, VolumeLocation, layout,
    };
    pub use volpage_scene::Sight;
}

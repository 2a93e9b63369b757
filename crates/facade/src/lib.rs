//! Draws volumes of any size inside fixed memory and a fixed cost per frame.
//!
//! A [`Renderer`] draws on the host's wgpu device. Its [`Pager`] keeps the bricks that rays ask for in RAM and on the
//! GPU, inside [`Budgets`], and loads them from a [`BrickSource`] such as a `.vpg` file. Detail gives way; a frame does
//! not wait and never shows a hole. `examples/embed.rs` is a whole host.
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
//! let (look, view) = (cloud.channel().suggested_look(), cloud.info().overview(uvec2(64, 64)));
//! let id = renderer.add(cloud, look)?;
//! assert!(renderer.converge(id, &view)?.pixel(32, 32).w > 0.5);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Foreign formats are in the `volpage-import` crate.

pub use volpage_brick_cache::{BudgetKind, Event, Pager, PagerError, PagerOptions, Stats, Volume};
pub use volpage_codec::Compression;
pub use volpage_octree::{
    BrickId, BrickSize, Camera, CameraError, ControlPoint, Detail, DimsError, Image, Look, Octree, Projection, Ray,
    Region, TransferError, TransferFunction, ValueSet, View, ViewError,
};
pub use volpage_paging_policy::{BrickKey, BrickState, Budgets, VolumeId};
pub use volpage_reference::{CpuRenderError, CpuRenderer};
pub use volpage_store::{
    Bin, BrickSource, BuildError, BuildOptions, BuildReport, Channel, DenseLayout, DenseVoxels, Histogram, InfoError,
    Layer, MemorySource, OutputFile, ProceduralSource, SourceError, SourceErrorKind, Storage, Summary, Synth,
    SynthKind, VerifyReport, VolumeInfo, VoxelReader, VoxelType, VpgFile, build, build_with_progress, read_region,
};
pub use volpage_wgpu_render::{DeviceError, Draw, OPTIONAL_FEATURES, RenderError, Renderer, Target, headless_device};
pub use {glam, wgpu};

/// For writing a paging policy.
pub mod policy {
    pub use volpage_paging_policy::{
        Cache, Candidate, Demand, DemandPolicy, PagingPolicy, PoolId, RayWish, Tier, Urgency, Viewpoint, VolumeFacts,
        Wishes,
    };
}

/// For applying a pager's plans with another graphics API. `docs/page-table.md` explains them.
pub mod plan {
    pub use volpage_brick_cache::{
        CellWrite, Lookup, Mapping, PageWrite, Plan, PoolChange, PoolLayout, TableRoot, TexelFormat, Upload, layout,
    };
}

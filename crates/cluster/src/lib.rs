//! Sort-last rendering: one volume drawn by many *ranks*, which are processes under MPI or threads that each have a
//! GPU. After Strengert et al., "Hierarchical Visualization and Compression of Large Volume Datasets Using GPU
//! Clusters" (2004).
//!
//! A [`Partition`] gives each rank a box of the volume. The rank draws that [part](volpage::View::part) with an ordinary
//! renderer, and a [`Compositor`] blends the pictures over a [`Transport`]. `docs/cluster.md` explains the rest.
//!
//! ```
//! use volpage::glam::{UVec3, uvec2};
//! use volpage::*;
//! use volpage_cluster::{Blend, Compositor, Partition, Threads};
//!
//! let cloud = MemorySource::from_reader(&Synth::new(SynthKind::Cloud, UVec3::splat(48), 1)?)?;
//! let (look, view) = (suggest_look(&cloud, Layer::FIRST)?, cloud.info().overview(uvec2(32, 32)));
//! let partition = Partition::by_content(&cloud, &[(0, look.visible_values())], 3)?;
//!
//! let draw = |transport: Threads| {
//!     let mut compositor = Compositor::new(transport, partition.clone()).unwrap();
//!     let renderer = CpuRenderer::new(&cloud, Layer::FIRST, 16 << 20).unwrap();
//!     let own = renderer.render(&view.with_part(compositor.part()), &look).unwrap();
//!     compositor.composite(&view, &own, Blend::Over8).unwrap()
//! };
//! let pictures: Vec<_> = std::thread::scope(|scope| {
//!     let threads: Vec<_> = Threads::connected(3).into_iter().map(|rank| scope.spawn(|| draw(rank))).collect();
//!     threads.into_iter().filter_map(|thread| thread.join().unwrap()).collect()
//! });
//! assert!(pictures.len() == 1 && pictures[0].pixel(16, 16).w > 0.5);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Without its default features the crate needs neither MPI nor wgpu.

mod compositor;
mod cost_model;
mod error;
mod maximum;
mod over;
mod partition;
mod pixel;
mod runs;
mod shot;
mod split_plane;
mod stripe;
mod summed_area;
mod transport;

pub use compositor::{Blend, Compositor, CompositorStats};
pub use error::ClusterError;
pub use maximum::{maxima_coloured, ranking_look};
pub use over::{over, over_scalar};
pub use partition::Partition;
pub use shot::Shot;
#[cfg(feature = "mpi")]
pub use transport::Mpi;
pub use transport::{LEADER, Threads, Transport};

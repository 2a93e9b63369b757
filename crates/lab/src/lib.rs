//! Replays traces through a real pager with no GPU, and compares policies on them.
//!
//! ```
//! use std::sync::Arc;
//!
//! use glam::UVec3;
//! use volpage_lab::{Lab, SimulatedDisk, StandardPath};
//! use volpage_paging_policy::{Budgets, BuiltIn};
//! use volpage_store::{MemorySource, Synth, SynthKind};
//!
//! let source = Arc::new(MemorySource::from_reader(&Synth::new(SynthKind::Seismic, UVec3::splat(256), 1)?)?);
//! let budgets = Budgets::default().with_gpu_bytes(4 << 20).with_upload_bytes(100 << 10);
//! let lab = Lab::on_path(source, StandardPath::Lens, 200, 0.15, budgets)?.with_disk(SimulatedDisk::default());
//! let demand = lab.run(BuiltIn::Demand.create())?;
//! let adaptive = lab.run(BuiltIn::Adaptive.create())?;
//! assert!(adaptive.shortfall() < demand.shortfall() && adaptive.holes() == 0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod comparison;
mod disk;
mod metered;
mod optimum;
mod outcome;
mod paths;
mod plot;
mod relocated;
mod replay;
mod target;

use std::sync::Arc;

pub use comparison::{Comparison, Contender, Row};
pub use disk::SimulatedDisk;
pub use metered::MeteredStorage;
pub use optimum::Optimum;
pub use outcome::{FrameRecord, Outcome};
pub use paths::StandardPath;
pub use replay::Replay;
pub use target::FrameTarget;
use volpage_brick_cache::{Pager, PagerError, PagerOptions};
use volpage_paging_policy::trace::Trace;
use volpage_paging_policy::{Budgets, PagingPolicy, VolumeId};
use volpage_scene::Tolerance;
use volpage_store::{BrickSource, InfoError, SourceError};

/// A trace could not be replayed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LabError {
    /// The budgets are too small for the trace's volumes.
    #[error(transparent)]
    Pager(#[from] PagerError),
    /// A source could not be read.
    #[error(transparent)]
    Source(#[from] SourceError),
    /// A source describes no possible volume.
    #[error(transparent)]
    Info(#[from] InfoError),
    /// No source is like a volume of the trace.
    #[error("the trace needs a volume of {dims} voxels in bricks of {brick_edge}")]
    #[non_exhaustive]
    NoSource {
        /// The dimensions of the trace's volume.
        dims: glam::UVec3,
        /// The brick size of the trace's volume.
        brick_edge: u32,
    },
    /// Nothing was measured.
    #[error("no frame of the trace has a target: its probes miss its volumes, and no ray asks for a brick")]
    NoTarget,
    /// The progress callback [said to stop](volpage_scene::Proceed).
    #[error("the comparison was cancelled")]
    Cancelled,
    /// The trace uses a volume that it has not added.
    #[error("frame {frame} of the trace uses {volume}, which it has not added")]
    #[non_exhaustive]
    UnknownVolume {
        /// The frame of the trace, counted from 0.
        frame: usize,
        /// The volume's id in the trace.
        volume: VolumeId,
    },
}

/// One experiment: a trace, the sources of its volumes, budgets and a disk. Only the policy is left to choose.
#[derive(Clone)]
pub struct Lab {
    trace: Arc<Trace>,
    sources: Vec<Arc<dyn BrickSource>>,
    budgets: Budgets,
    disk: Option<SimulatedDisk>,
    tolerance: Tolerance,
}

impl Lab {
    /// An experiment on `trace`. Its volumes are read from the `sources` that have their dimensions and brick size, in
    /// turn.
    pub fn new(trace: Trace, sources: Vec<Arc<dyn BrickSource>>, budgets: Budgets) -> Self {
        Self { trace: trace.into(), sources, budgets, disk: None, tolerance: Tolerance::default() }
    }

    /// One of the standard paths through one source.
    pub fn on_path(
        source: Arc<dyn BrickSource>,
        path: StandardPath,
        frames: u32,
        lens_share: f64,
        budgets: Budgets,
    ) -> Result<Self, LabError> {
        let trace = path.trace(&source.info().validate()?, source.info().index_to_world, frames, lens_share);
        Ok(Self::new(trace, vec![source], budgets))
    }

    /// Loads on a simulated disk and clock, so that runs repeat exactly. Otherwise loader threads read at their real
    /// speed, and frames are held to 60 a second.
    #[must_use]
    pub fn with_disk(self, disk: SimulatedDisk) -> Self {
        Self { disk: Some(disk), ..self }
    }

    /// Replaces the budgets.
    #[must_use]
    pub fn with_budgets(self, budgets: Budgets) -> Self {
        Self { budgets, ..self }
    }

    /// Gives every volume a tolerance, until the trace sets another. A share is of its channel's range.
    #[must_use]
    pub fn with_tolerance(self, tolerance: Tolerance) -> Self {
        Self { tolerance, ..self }
    }

    /// The trace that is replayed.
    pub fn trace(&self) -> &Trace {
        &self.trace
    }

    /// Replays the whole trace under `policy`.
    pub fn run(&self, policy: impl PagingPolicy + 'static) -> Result<Outcome, LabError> {
        let (replay, pager) = self.start(policy)?;
        replay.run(pager)
    }

    /// Makes a replay and its pager, for a host that runs the frames itself, perhaps to draw them.
    pub fn start(&self, policy: impl PagingPolicy + 'static) -> Result<(Replay, Pager), LabError> {
        let options = PagerOptions::default().with_budgets(self.budgets).with_policy(policy);
        let options = if self.disk.is_some() { options.with_loader_threads(0) } else { options };
        Ok((Replay::new(self.clone()), Pager::new(options)?))
    }
}

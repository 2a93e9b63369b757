use std::collections::VecDeque;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use glam::UVec3;
use parking_lot::{Condvar, Mutex, MutexGuard};
use tracing::debug_span;
use volpage_octree::BrickId;
use volpage_paging_policy::BrickKey;
use volpage_store::{Layer, SourceError, SourceErrorKind};

use crate::reader::{BrickReader, LoadedBrick, Visibility};

/// How far down the queue a source is shown what comes next. `update` needs the lock that is held meanwhile.
const MAX_PREFETCH_JOBS: usize = 2048;

pub(crate) struct LoadJob {
    pub(crate) key: BrickKey,
    pub(crate) reader: Arc<BrickReader>,
    pub(crate) layer: Layer,
    /// The values for which voxels are read. `None` asks for the summary alone.
    pub(crate) visible: Option<Arc<Visibility>>,
}

impl LoadJob {
    /// Runs the job with no prefetching.
    pub(crate) fn run(self) -> LoadResult {
        self.run_after(|_| Ok(()))
    }

    fn run_after(self, prepare: impl FnOnce(&Self) -> Result<(), SourceError>) -> LoadResult {
        let Self { key, ref reader, layer, ref visible } = self;
        let UVec3 { x, y, z } = key.brick.position;
        let _span = debug_span!("load", volume = key.volume.0, level = key.brick.level, x, y, z).entered();
        let load = || prepare(&self).and_then(|()| reader.load(layer, key.brick, visible.as_deref()));
        let result = catch_unwind(AssertUnwindSafe(load));
        let panicked = |_| {
            let cause = format_args!("{}: the source panicked", key.brick);
            Err(SourceError::new(SourceErrorKind::Damaged, reader.source.name(), cause))
        };
        (key, result.unwrap_or_else(panicked))
    }
}

pub(crate) type LoadResult = (BrickKey, Result<LoadedBrick, SourceError>);

#[derive(Default)]
struct LoaderState {
    /// The jobs that have not started, the most urgent first.
    queue: VecDeque<LoadJob>,
    running: Vec<BrickKey>,
    done: Vec<LoadResult>,
    /// The time that jobs have taken since the last collection.
    busy_time: Duration,
    threads: usize,
    stopped: bool,
}

#[derive(Default)]
struct LoaderShared {
    state: Mutex<LoaderState>,
    work: Condvar,
    ended: Condvar,
}

impl LoaderShared {
    /// Runs the next job, if there is one, with the lock released.
    fn run_next(&self, state: &mut MutexGuard<LoaderState>) -> Option<BrickKey> {
        let job = state.queue.pop_front()?;
        state.running.push(job.key);
        let start = Instant::now();
        let (load_result, time) =
            MutexGuard::unlocked(state, move || (job.run_after(|job| self.prefetch(job)), start.elapsed()));
        state.busy_time += time;
        let key = load_result.0;
        state.done.push(load_result);
        state.running.retain(|&other| other != key);
        self.ended.notify_all();
        Some(key)
    }

    /// Lets the source prefetch queued bricks with this one. Only a source that asks costs a look at the queue.
    fn prefetch(&self, job: &LoadJob) -> Result<(), SourceError> {
        let Some(visible) = &job.visible else { return Ok(()) };
        let is_same_volume = |other: &&LoadJob| other.key.volume == job.key.volume && other.visible.is_some();
        let queued = || -> Vec<BrickId> {
            self.state
                .lock()
                .queue
                .iter()
                .take(MAX_PREFETCH_JOBS)
                .filter(is_same_volume)
                .map(|other| other.key.brick)
                .collect()
        };
        let mut next = std::iter::once_with(queued).flatten();
        job.reader.source.prefetch(job.layer, job.key.brick, &mut next, &|summary| visible.needs_voxels(summary))
    }
}

/// Threads that read bricks in order of urgency. The lock is never held while a source works.
pub(crate) struct Loader(Arc<LoaderShared>);

impl Loader {
    pub(crate) fn new(threads: usize) -> io::Result<Self> {
        let loader = Self(Arc::default());
        loader.0.state.lock().threads = threads;
        for index in 0..threads {
            let shared = loader.0.clone();
            std::thread::Builder::new().name(format!("volpage-loader-{index}")).spawn(move || {
                let mut state = shared.state.lock();
                while !state.stopped {
                    if shared.run_next(&mut state).is_none() {
                        shared.work.wait(&mut state);
                    }
                }
            })?;
        }
        Ok(loader)
    }

    /// Takes back the jobs that have not started, and takes the results of those that have ended. Returns the time that
    /// the ended jobs took.
    ///
    /// As many of the most urgent jobs stay queued as the threads will finish in `pause`, or the threads would idle
    /// until `submit`.
    pub(crate) fn collect(
        &self,
        pause: Duration,
        mut withdrawn: impl FnMut(BrickKey),
        load_results: &mut Vec<LoadResult>,
    ) -> Duration {
        let mut state = self.0.state.lock();
        let due =
            (pause.as_nanos() * (state.done.len() * state.threads) as u128).checked_div(state.busy_time.as_nanos());
        let left = due.unwrap_or(0).min(state.queue.len() as u128) as usize;
        state.queue.drain(left..).for_each(|job| withdrawn(job.key));
        load_results.append(&mut state.done);
        std::mem::take(&mut state.busy_time)
    }

    pub(crate) fn submit(&self, jobs: &mut Vec<LoadJob>) {
        if !jobs.is_empty() {
            self.0.state.lock().queue.extend(jobs.drain(..));
            self.0.work.notify_all();
        }
    }

    /// Runs the most urgent job on this thread.
    pub(crate) fn run_next(&self) -> Option<BrickKey> {
        self.0.run_next(&mut self.0.state.lock())
    }

    /// Takes the most urgent job, for a simulated disk to run and [`deliver`](Self::deliver) in its own time.
    pub(crate) fn take_next(&self) -> Option<LoadJob> {
        self.0.state.lock().queue.pop_front()
    }

    pub(crate) fn deliver(&self, load_result: LoadResult) {
        self.0.state.lock().done.push(load_result);
    }

    /// Waits until some job has ended and none that is `needed` is left, or until there are no jobs. With no loader
    /// threads, this thread runs the jobs.
    pub(crate) fn wait(&self, needed: impl Fn(BrickKey) -> bool) {
        let mut state = self.0.state.lock();
        loop {
            let mut open = state.queue.iter().map(|job| job.key).chain(state.running.iter().copied());
            if !open.any(|key| state.done.is_empty() || needed(key)) {
                return;
            }
            if state.threads > 0 || self.0.run_next(&mut state).is_none() {
                self.0.ended.wait(&mut state);
            }
        }
    }

    /// Helps with the queue, and then waits for the `needed` jobs that other threads are running.
    pub(crate) fn finish(&self, needed: impl Fn(BrickKey) -> bool) {
        let mut state = self.0.state.lock();
        while self.0.run_next(&mut state).is_some() {}
        self.0.ended.wait_while(&mut state, |state| state.running.iter().any(|&key| needed(key)));
    }
}

impl Drop for Loader {
    /// Does not join: a thread that is inside a slow source ends when that read does.
    fn drop(&mut self) {
        let mut state = self.0.state.lock();
        state.stopped = true;
        state.queue.clear();
        self.0.work.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use volpage_paging_policy::VolumeId;
    use volpage_store::{ProceduralSource, VolumeInfo, VoxelType};

    use super::*;

    #[test]
    fn an_update_leaves_the_jobs_that_would_end_during_it() {
        let source = ProceduralSource::new(VolumeInfo::new(UVec3::splat(640), VoxelType::U8), |_, _, _| 0.0).unwrap();
        let reader = Arc::new(BrickReader::new(Arc::new(source)).unwrap());
        let key = |x| BrickKey::new(VolumeId(0), BrickId::new(0, UVec3::new(x, 0, 0)));
        let job = |x| LoadJob { key: key(x), reader: reader.clone(), layer: Layer::FIRST, visible: None };
        let loader = Loader::new(0).unwrap();
        loader.submit(&mut (0..10).map(job).collect());
        loader.run_next();
        // As if there were two threads, and a job took a millisecond.
        loader.0.state.lock().threads = 2;
        loader.0.state.lock().busy_time = Duration::from_millis(1);

        let mut withdrawn = Vec::new();
        loader.collect(Duration::from_millis(3), |key| withdrawn.push(key), &mut Vec::new());
        assert_eq!(withdrawn, [7, 8, 9].map(key));
        // No job has ended since, so the source may have stalled.
        loader.collect(Duration::from_millis(3), |key| withdrawn.push(key), &mut Vec::new());
        assert_eq!(withdrawn.len(), 9);
    }
}

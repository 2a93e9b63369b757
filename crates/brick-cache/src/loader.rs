use std::collections::VecDeque;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use parking_lot::{Condvar, Mutex, MutexGuard};
use volpage_paging_policy::BrickKey;
use volpage_store::{SourceError, SourceErrorKind};

use crate::volume::{LayerReader, Loaded, Visibility};

pub(crate) struct Job {
    pub(crate) key: BrickKey,
    pub(crate) reader: Arc<LayerReader>,
    /// `None` asks for the summary alone.
    pub(crate) visible: Option<Arc<Visibility>>,
}

pub(crate) type Outcome = (BrickKey, Result<Loaded, SourceError>);

#[derive(Default)]
struct State {
    /// The most urgent first.
    queue: VecDeque<Job>,
    running: usize,
    done: Vec<Outcome>,
    stopped: bool,
}

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    work: Condvar,
    idle: Condvar,
}

impl Shared {
    /// Runs the next job, if there is one, with the lock released.
    fn run_next(&self, state: &mut MutexGuard<State>) -> Option<BrickKey> {
        let job = state.queue.pop_front()?;
        state.running += 1;
        let outcome = MutexGuard::unlocked(state, move || {
            let Job { key, reader, visible } = job;
            let result = catch_unwind(AssertUnwindSafe(|| reader.load(key.brick, visible.as_deref())));
            let panicked = || format!("{}: the source panicked", key.brick);
            (
                key,
                result.unwrap_or_else(|_| {
                    Err(SourceError::new(SourceErrorKind::Damaged, reader.source.name(), panicked()))
                }),
            )
        });
        let key = outcome.0;
        state.done.push(outcome);
        state.running -= 1;
        if state.running == 0 && state.queue.is_empty() {
            self.idle.notify_all();
        }
        Some(key)
    }
}

/// Threads that read bricks in order of urgency. The lock is never held while a source works.
pub(crate) struct Loader(Arc<Shared>);

impl Loader {
    pub(crate) fn new(threads: usize) -> io::Result<Self> {
        let loader = Self(Arc::default());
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

    /// Takes back the jobs that have not started, and takes the outcomes of those that have ended.
    pub(crate) fn collect(&self, mut withdrawn: impl FnMut(BrickKey), outcomes: &mut Vec<Outcome>) {
        let mut state = self.0.state.lock();
        state.queue.drain(..).for_each(|job| withdrawn(job.key));
        outcomes.append(&mut state.done);
    }

    pub(crate) fn submit(&self, jobs: &mut Vec<Job>) {
        if !jobs.is_empty() {
            self.0.state.lock().queue.extend(jobs.drain(..));
            self.0.work.notify_all();
        }
    }

    /// Runs the most urgent job on this thread.
    pub(crate) fn run_next(&self) -> Option<BrickKey> {
        self.0.run_next(&mut self.0.state.lock())
    }

    /// Helps with the queue, and then waits for the jobs that others are running.
    pub(crate) fn finish(&self) {
        let mut state = self.0.state.lock();
        while self.0.run_next(&mut state).is_some() {}
        self.0.idle.wait_while(&mut state, |state| state.running > 0);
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

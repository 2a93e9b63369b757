use rustc_hash::FxHashMap;
use volpage_paging_policy::BrickKey;
use volpage_store::SourceError;

/// The pause after the first failure. It doubles with each further failure (exponential backoff).
const FIRST_PAUSE_FRAMES: u64 = 4;
const MAX_PAUSE_FRAMES: u64 = 1024;

pub(crate) struct LoadFailure {
    pub(crate) error: SourceError,
    pub(crate) attempts: u32,
    retry_frame: u64,
}

/// The bricks whose latest read failed, and when to try each again.
#[derive(Default)]
pub(crate) struct FailedLoads(FxHashMap<BrickKey, LoadFailure>);

impl FailedLoads {
    /// Returns how often in a row the brick has failed.
    pub(crate) fn record(&mut self, key: BrickKey, error: SourceError, frame: u64) -> u32 {
        let attempts = self.0.get(&key).map_or(1, |failure| failure.attempts.saturating_add(1));
        let pause = (FIRST_PAUSE_FRAMES << (attempts - 1).min(16)).min(MAX_PAUSE_FRAMES);
        self.0.insert(key, LoadFailure { error, attempts, retry_frame: frame + pause });
        attempts
    }

    pub(crate) fn get(&self, key: BrickKey) -> Option<&LoadFailure> {
        self.0.get(&key)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn is_pausing(&self, key: BrickKey, frame: u64) -> bool {
        self.get(key).is_some_and(|failure| frame < failure.retry_frame)
    }

    pub(crate) fn forget(&mut self, key: BrickKey) {
        self.0.remove(&key);
    }

    /// Now and then forgets the bricks that have long been due and that nobody has wished for.
    pub(crate) fn prune(&mut self, frame: u64) {
        if frame.is_multiple_of(256) {
            self.0.retain(|_, failure| failure.retry_frame + MAX_PAUSE_FRAMES > frame);
        }
    }
}

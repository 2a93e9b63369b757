//! What `volpage-lab` needs of a pager beyond its public API: loads that arrive on a simulated clock, and which bricks
//! take a slot.

use volpage_paging_policy::BrickKey;
use volpage_store::SourceError;

use super::Pager;
use crate::loader::LoadResult;

/// A load that has run, and that its pager will not see until [`Pager::deliver_load`].
#[doc(hidden)]
pub struct DeferredLoad {
    load_result: LoadResult,
    /// The bytes that the source read for the load. For a source that counts none, the bytes of the texels.
    pub transfer_bytes: u64,
}

impl Pager {
    /// Runs the most urgent queued load on this thread, with no prefetching, and leaves its delivery to the caller.
    #[doc(hidden)]
    pub fn load_next_deferred(&self) -> Option<DeferredLoad> {
        let job = self.loader.take_next()?;
        let source = job.reader.source.clone();
        let before = source.bytes_read();
        let load_result = job.run();
        let texels = load_result.1.as_ref().ok().and_then(|loaded| loaded.texels.as_ref());
        let transfer_bytes = match source.bytes_read() - before {
            0 => texels.map_or(0, |texels| texels.bytes.len() as u64),
            read => read,
        };
        Some(DeferredLoad { load_result, transfer_bytes })
    }

    /// Hands a deferred load of this pager to its next update.
    #[doc(hidden)]
    pub fn deliver_load(&self, load: DeferredLoad) {
        self.loader.deliver(load.load_result);
    }

    /// Whether a brick is neither constant nor invisible. This asks the source, and so may wait.
    ///
    /// # Panics
    /// If the brick's volume is not in the pager.
    #[doc(hidden)]
    pub fn needs_voxels(&self, key: BrickKey) -> Result<bool, SourceError> {
        let context = self.tiers.context_of(key);
        Ok(context.visible.needs_voxels(&context.reader.load(context.layer, key.brick, None)?.summary))
    }
}

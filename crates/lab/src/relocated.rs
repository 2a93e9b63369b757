use std::sync::Arc;

use glam::DAffine3;
use volpage_octree::BrickId;
use volpage_store::{BrickSource, ChangeLog, Codec, Layer, SourceError, Summary, VolumeInfo};

/// A source in the place that a trace's volume had, so that the trace's probes meet the same voxels.
pub(crate) struct RelocatedSource {
    source: Arc<dyn BrickSource>,
    info: VolumeInfo,
}

impl RelocatedSource {
    pub(crate) fn new(source: Arc<dyn BrickSource>, index_to_world: Option<DAffine3>) -> Self {
        let info = source.info().clone().with_transform(index_to_world.unwrap_or(source.info().index_to_world));
        Self { source, info }
    }
}

impl BrickSource for RelocatedSource {
    fn info(&self) -> &VolumeInfo {
        &self.info
    }

    fn read(&self, layer: Layer, brick: BrickId, voxels: &mut [u8]) -> Result<(), SourceError> {
        self.source.read(layer, brick, voxels)
    }

    fn summary(&self, layer: Layer, brick: BrickId) -> Result<Summary, SourceError> {
        self.source.summary(layer, brick)
    }

    fn stored_bytes(&self, layer: Layer, brick: BrickId) -> Result<Option<u64>, SourceError> {
        self.source.stored_bytes(layer, brick)
    }

    fn codec(&self) -> Codec {
        self.source.codec()
    }

    fn read_blocks(&self, layer: Layer, brick: BrickId, blocks: &mut [u8]) -> Result<(), SourceError> {
        self.source.read_blocks(layer, brick, blocks)
    }

    fn prefetch(
        &self,
        layer: Layer,
        brick: BrickId,
        next: &mut dyn Iterator<Item = BrickId>,
        is_needed: &dyn Fn(&Summary) -> bool,
    ) -> Result<(), SourceError> {
        self.source.prefetch(layer, brick, next, is_needed)
    }

    fn changes(&self) -> Option<&ChangeLog> {
        self.source.changes()
    }

    fn name(&self) -> &str {
        self.source.name()
    }

    fn bytes_read(&self) -> u64 {
        self.source.bytes_read()
    }
}

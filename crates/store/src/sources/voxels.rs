use volpage_octree::{BrickId, Octree, Region};

use crate::{BrickSource, Layer, SourceError, SourceErrorKind, VolumeInfo, VoxelReader, read_region};

/// The finest level of any source as input to the builder, such as a `.vpg` file that is to get another codec.
#[derive(Debug)]
pub struct SourceVoxels<S> {
    source: S,
    info: VolumeInfo,
    octree: Octree,
    /// The source's index of each channel.
    channels: Vec<u32>,
}

impl<S: BrickSource> SourceVoxels<S> {
    /// Takes these channels of `source` in this order, or all if none is named.
    pub fn new(source: S, channels: &[u32]) -> Result<Self, SourceError> {
        let mut info = source.info().clone();
        let name = source.name();
        let octree = info.validate().map_err(|error| SourceError::new(SourceErrorKind::Damaged, name, error))?;
        let channels = if channels.is_empty() { (0..info.channels.len() as u32).collect() } else { channels.to_vec() };
        let kept = channels.iter().map(|&channel| info.channel_of(Layer::new(0, channel), name).cloned());
        info.channels = kept.collect::<Result<_, _>>()?;
        Ok(Self { source, info, octree, channels })
    }

    fn locate(&self, layer: Layer) -> Result<Layer, SourceError> {
        self.info.channel_of(layer, self.source.name())?;
        Ok(Layer::new(layer.frame, self.channels[layer.channel as usize]))
    }

    /// The value of the part of `region` that is under `brick`, if summaries show it to have one.
    fn uniform_under(&self, layer: Layer, brick: BrickId, region: Region) -> Result<Option<f32>, SourceError> {
        let value = self.source.summary(layer, brick)?.uniform_value();
        let bounds = self.octree.bounds(brick);
        if value.is_some() || bounds.intersection(region) == bounds {
            // A summary does not tell one NaN from another.
            return Ok(value.filter(|value| !value.is_nan()));
        }
        let mut common = None;
        for child in
            self.octree.children(brick).filter(|&child| !self.octree.bounds(child).intersection(region).is_empty())
        {
            match self.uniform_under(layer, child, region)? {
                Some(value) if common.get_or_insert(value).to_bits() == value.to_bits() => {}
                _ => return Ok(None),
            }
        }
        Ok(common)
    }
}

impl<S: BrickSource> VoxelReader for SourceVoxels<S> {
    fn info(&self) -> &VolumeInfo {
        &self.info
    }

    fn read(&self, layer: Layer, region: Region, voxels: &mut [u8]) -> Result<(), SourceError> {
        read_region(&self.source, self.locate(layer)?, 0, region, voxels)
    }

    fn uniform_value(&self, layer: Layer, region: Region) -> Result<Option<f32>, SourceError> {
        self.uniform_under(self.locate(layer)?, self.octree.root(), region)
    }
}

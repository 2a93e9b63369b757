use std::path::Path;
use std::sync::Arc;

use bevy::prelude::*;
use volpage::{
    BrickSource, Clip, ClipLook, Layer, SourceError, Volume, VolumeInfo, VpgFile, suggest_fire, suggest_look,
};

/// A volume or a sequence that is ready to be paged. It holds a root brick or so, whatever its size.
///
/// The asset server makes one of a `.vpg` file. Add your own to `Assets<VolumeAsset>` for any other [`BrickSource`].
#[derive(Asset, TypePath, Clone, Debug)]
pub struct VolumeAsset {
    pub(crate) clip: Clip,
    /// A volume for each channel of an asset that has one frame. Empty for a sequence.
    pub(crate) stills: Vec<Volume>,
    look: ClipLook,
}

impl VolumeAsset {
    /// Opens a `.vpg` file that is not among the assets. It waits for the disk.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, SourceError> {
        Self::new(VpgFile::open(path)?)
    }

    /// Takes any source, and picks a look for it. It waits for the source.
    pub fn new(source: impl BrickSource + 'static) -> Result<Self, SourceError> {
        let source = Arc::new(source);
        let clip = Clip::new(source.clone())?;
        let info = source.info();
        let still_channels = if info.frames == 1 { info.channels.len() as u32 } else { 0 };
        let stills = (0..still_channels).map(|channel| Volume::from_layer(source.clone(), Layer::new(0, channel)));
        let look = match suggest_fire(info) {
            Some(fire) => fire.into(),
            None => suggest_look(&*source, Layer::FIRST)?.into(),
        };
        Ok(Self { clip, stills: stills.collect::<Result<_, _>>()?, look })
    }

    /// Sets the look of entities that have no [`VolumeLook`](crate::VolumeLook).
    #[must_use]
    pub fn with_look(self, look: impl Into<ClipLook>) -> Self {
        Self { look: look.into(), ..self }
    }

    /// The look of entities that have no [`VolumeLook`](crate::VolumeLook). Start from it to make one.
    pub fn look(&self) -> &ClipLook {
        &self.look
    }

    /// The asset's size, channels and frames.
    pub fn info(&self) -> &VolumeInfo {
        self.clip.info()
    }

    /// The sequence's duration at its own frame rate.
    pub fn seconds(&self) -> f64 {
        f64::from(self.info().frames) / self.clip.frames_per_second()
    }
}

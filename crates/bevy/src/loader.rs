use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;

use bevy::asset::io::file::FileAssetReader;
use bevy::asset::io::{AssetSourceId, Reader};
use bevy::asset::{AssetLoader, AssetMode, AssetPath, AsyncReadExt, LoadContext};
use bevy::prelude::*;
use volpage::{SourceError, VpgFile};

use crate::VolumeAsset;

/// A file's start holds checksums of all the rest, so two that agree this far are the same.
const START_BYTES: u64 = 4096;
/// The size limit for an asset that cannot be paged from disk.
const MAX_BYTES_IN_MEMORY: u64 = 2 << 30;

#[derive(Debug, thiserror::Error)]
pub(crate) enum LoadError {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error(transparent)]
    Source(#[from] SourceError),
    #[error(
        "it is not in the asset folder, and is too large to hold in memory: open its file with `VolumeAsset::open`"
    )]
    TooLarge,
}

/// Bevy lends a loader its reader for the load alone, and we read for as long as the asset lives. So a file in the asset
/// folder is opened again by its path. What comes from any other source is kept in memory, still compressed.
#[derive(TypePath)]
pub(crate) struct VpgLoader {
    folder: PathBuf,
}

impl VpgLoader {
    pub(crate) fn new(assets: Option<&AssetPlugin>) -> Self {
        let folder = assets.map_or("assets", |assets| match assets.mode {
            AssetMode::Unprocessed => &assets.file_path,
            AssetMode::Processed => &assets.processed_file_path,
        });
        Self { folder: FileAssetReader::get_base_path().join(folder) }
    }

    /// Where the asset is on disk, if a file there begins with `start`.
    fn on_disk(&self, asset: &AssetPath, start: &[u8]) -> Option<PathBuf> {
        let path = self.folder.join(asset.path());
        let mut found = Vec::new();
        let is_there = *asset.source() == AssetSourceId::Default && path.is_file();
        is_there.then(|| File::open(&path)?.take(START_BYTES).read_to_end(&mut found))?.ok()?;
        (found == start).then_some(path)
    }
}

impl AssetLoader for VpgLoader {
    type Asset = VolumeAsset;
    type Settings = ();
    type Error = LoadError;

    async fn load(
        &self,
        reader: &mut dyn Reader,
        _: &(),
        context: &mut LoadContext<'_>,
    ) -> Result<VolumeAsset, LoadError> {
        let mut bytes = Vec::new();
        AsyncReadExt::take(&mut *reader, START_BYTES).read_to_end(&mut bytes).await?;
        if let Some(path) = self.on_disk(context.path(), &bytes) {
            return Ok(VolumeAsset::open(path)?);
        }
        if VpgFile::recognises(&bytes) {
            AsyncReadExt::take(reader, MAX_BYTES_IN_MEMORY).read_to_end(&mut bytes).await?;
        }
        if bytes.len() as u64 > MAX_BYTES_IN_MEMORY {
            return Err(LoadError::TooLarge);
        }
        Ok(VolumeAsset::new(VpgFile::from_storage(context.path(), bytes)?)?)
    }

    fn extensions(&self) -> &[&str] {
        &["vpg", "VPG"]
    }
}

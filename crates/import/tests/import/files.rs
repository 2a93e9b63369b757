//! Writes inputs, and reads what they became.

use std::fs;
use std::io::Write;
use std::ops::Deref;
use std::path::PathBuf;

use tempfile::TempDir;
use volpage_import::{Import, ImportError, ImportOptions, open};
use volpage_store::octree::Region;
use volpage_store::{Layer, VoxelReader};

#[derive(Debug)]
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    pub fn open(&self, name: &str) -> Result<Import, ImportError> {
        open(&[self.path(name)], &ImportOptions::default())
    }

    pub fn file_count(&self) -> usize {
        fs::read_dir(&self.0).unwrap().count()
    }
}

/// Opens `content` under a name that says nothing of its format. The import keeps the deleted file open.
pub fn import_with(content: impl AsRef<[u8]>, options: &ImportOptions) -> Result<Import, ImportError> {
    open(&[Folder::new().write("input", content)], options)
}

/// An import that opens its file again as it is read, with the folder that holds the file.
#[derive(Debug)]
pub struct Kept(Import, #[expect(dead_code, reason = "it is held until it is dropped")] Folder);

impl Deref for Kept {
    type Target = Import;

    fn deref(&self) -> &Import {
        &self.0
    }
}

pub fn import_with_kept(content: impl AsRef<[u8]>, options: &ImportOptions) -> Result<Kept, ImportError> {
    let folder = Folder::new();
    open(&[folder.write("input", content)], options).map(|import| Kept(import, folder))
}

pub fn kept(content: impl AsRef<[u8]>) -> Result<Kept, ImportError> {
    import_with_kept(content, &ImportOptions::default())
}

pub fn with_axes(axes: &str) -> ImportOptions {
    let mut options = ImportOptions::default();
    options.axes = Some(axes.to_owned());
    options
}

pub fn with_series(series: &str) -> ImportOptions {
    let mut options = ImportOptions::default();
    options.series = Some(series.to_owned());
    options
}

pub fn import(content: impl AsRef<[u8]>) -> Result<Import, ImportError> {
    import_with(content, &ImportOptions::default())
}

#[track_caller]
pub fn assert_refused(result: Result<impl std::fmt::Debug, ImportError>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message:?} lacks {words:?}");
}

#[track_caller]
pub fn assert_warns(import: &Import, words: &str) {
    let warnings = import.warnings();
    assert!(warnings.len() == 1 && warnings[0].contains(words), "{warnings:?}");
}

#[track_caller]
pub fn assert_unreadable(import: &Import, words: &str) {
    let whole = Region::whole(import.info().dims);
    let read = import.read(Layer::FIRST, whole, &mut vec![0; import.info().region_bytes(whole) as usize]);
    let message = read.unwrap_err().to_string();
    assert!(message.contains(words), "{message:?} lacks {words:?}");
}

/// The physical values of a region.
pub fn values_in(import: &Import, layer: Layer, region: Region) -> Vec<f64> {
    let info = import.info();
    let mut voxels = vec![0; info.region_bytes(region) as usize];
    let mut values = vec![0.0; region.count() as usize];
    import.read(layer, region, &mut voxels).unwrap();
    info.voxel_type.decode(&voxels, &mut values);
    values.into_iter().map(|value| info.channel(layer).unwrap().physical(value.into())).collect()
}

/// Every physical value: x fastest, then y, z, channels and frames.
pub fn values(import: &Import) -> Vec<f64> {
    import.info().layers().flat_map(|layer| values_in(import, layer, Region::whole(import.info().dims))).collect()
}

pub fn channel_names(import: &Import) -> Vec<&str> {
    import.info().channels.iter().map(|channel| &*channel.name).collect()
}

pub fn counting(count: u8) -> Vec<u8> {
    (0..count).collect()
}

pub fn counted(count: u8) -> Vec<f64> {
    (0..count).map(f64::from).collect()
}

/// An attached NRRD. Its `fields` are separated by semicolons.
pub fn nrrd(fields: &str, data: impl AsRef<[u8]>) -> Vec<u8> {
    [format!("NRRD0005\n{}\n\n", fields.replace("; ", "\n")).as_bytes(), data.as_ref()].concat()
}

pub fn gzip(content: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(content).unwrap();
    encoder.finish().unwrap()
}

pub fn zlib(content: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(content).unwrap();
    encoder.finish().unwrap()
}

pub fn bzip2(content: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(content).unwrap();
    encoder.finish().unwrap()
}

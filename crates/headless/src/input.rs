//! Opens what the user names: a `.vpg` file here or on a server, or a foreign one.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use anyhow::anyhow;
use volpage::{BrickSource, BuildOptions, Compression, Layer, Storage, VolumeInfo, VpgFile};

use crate::args::foreign::ForeignArgs;
use crate::args::remote::{self, RemoteArgs};
use crate::build::{print_warnings, write_vpg};
use crate::failure::{ProtectedFiles, wrong_call};

/// The bytes of a `.vpg` file, wherever they are.
pub struct VpgStorage {
    /// The file's name for messages, with no secret of an address.
    pub name: String,
    /// The reader of the bytes.
    pub storage: Arc<dyn Storage>,
}

impl VpgStorage {
    /// Reads the file's header.
    pub fn open(&self) -> anyhow::Result<VpgFile> {
        Ok(VpgFile::from_storage(&self.name, self.storage.clone())?)
    }
}

/// A folder for a volume that is only needed during the run.
pub fn temporary_folder() -> anyhow::Result<tempfile::TempDir> {
    let parent = std::env::temp_dir();
    tempfile::tempdir_in(&parent).map_err(|error| anyhow!("{}: {error}", parent.display()))
}

/// Opens a `.vpg` file by its path or its address.
pub(crate) fn open_vpg(path: &Path, remote: &RemoteArgs) -> anyhow::Result<VpgStorage> {
    if let Some(url) = remote::address(path) {
        return remote::connect(url, &remote.options()?);
    }
    // `VpgFile::open` refuses a pipe, where `File::open` would wait for a writer.
    VpgFile::open(path)?;
    Ok(VpgStorage { name: path.display().to_string(), storage: Arc::new(File::open(path)?) })
}

/// Builds these `channels` of a foreign input, or all if none is named, into a temporary `.vpg` file. The files that
/// were read are added to `inputs`.
pub(crate) fn build_temporary(
    path: &Path,
    channels: &[String],
    foreign: &ForeignArgs,
    inputs: &mut ProtectedFiles,
) -> anyhow::Result<VpgStorage> {
    check_addresses(&[path], foreign)?;
    let folder = temporary_folder()?;
    let import = foreign.import(&[path.to_owned()], channels, folder.path())?;
    import.files().iter().for_each(|file| inputs.add(file));
    let built = folder.path().join("volume.vpg");
    write_vpg(&import, &built, &BuildOptions::default().with_compression(Compression::Lz4))?;
    print_warnings(&import);
    // The open file outlives its name.
    Ok(VpgStorage { name: path.display().to_string(), storage: Arc::new(File::open(&built)?) })
}

/// Refuses an address among the inputs of an importer, which reads only local files.
pub fn check_addresses(inputs: &[impl AsRef<Path>], foreign: &ForeignArgs) -> anyhow::Result<()> {
    match inputs.iter().find_map(|input| remote::address(input.as_ref())) {
        Some(url) if inputs.len() > 1 || foreign.is_raw() => Err(wrong_call(format_args!(
            "{}: an address must be of a .vpg file, and the only input: download any other first",
            volpage::HttpStorage::name_of(url)
        ))),
        _ => Ok(()),
    }
}

/// Whether `path` is a `.vpg` file. An address counts, and so does any file named `.vpg`, so that damage to its first
/// bytes is reported as damage.
pub fn is_vpg(path: &Path, foreign: &ForeignArgs) -> bool {
    let mut start = [0; 8];
    let readable = path.is_file() && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok();
    let named = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("vpg"));
    !foreign.is_raw() && (named || remote::address(path).is_some() || (readable && VpgFile::recognises(&start)))
}

/// The layer of `frame` in the `wanted` channel, or in the first channel. Refuses a frame past the last.
pub fn layer(source: &dyn BrickSource, wanted: Option<&str>, frame: u32) -> anyhow::Result<Layer> {
    let info = source.info();
    let name = source.name();
    if frame >= info.frames {
        return Err(wrong_call(format_args!("{name}: there is no frame {frame}: the last is {}", info.frames - 1)));
    }
    Ok(Layer::new(frame, wanted.map_or(Ok(0), |wanted| channel(info, name, wanted))?))
}

/// Finds a channel by its name, or else by its index. A message starts with `name`.
pub fn channel(info: &VolumeInfo, name: &str, wanted: &str) -> anyhow::Result<u32> {
    let names: Vec<_> = info.channels.iter().map(|channel| channel.name.as_str()).collect();
    let by_index = || wanted.parse().ok().filter(|&index| index < names.len());
    let index = names.iter().position(|&name| name == wanted).or_else(by_index);
    let index =
        index.ok_or_else(|| wrong_call(format_args!("{name}: there is no channel {wanted:?}: it has {names:?}")))?;
    Ok(index as u32)
}

/// Refuses a level that the volume does not have.
pub fn check_level(file: &VpgFile, level: u32) -> anyhow::Result<()> {
    let name = file.name();
    let coarsest = file.octree().root().level;
    if level > coarsest {
        return Err(wrong_call(format_args!("{name}: there is no level {level}: the coarsest is {coarsest}")));
    }
    Ok(())
}

//! Finds the data files of a header that was written on another system, or moved with them.

use std::collections::HashMap;
use std::fs;
use std::path::{Component, Path, PathBuf};

use super::Result;
use crate::context::ImportContext;
use crate::data::DataFile;
use crate::data::names::resolve;
use crate::input::{InputFile, regular_size};
use crate::text::{decode, has_extension, quoted};

/// A folder's entries by their names in lower case. A name that two of them share finds neither.
type FolderEntries = HashMap<String, Option<PathBuf>>;

pub(super) struct Finder<'a> {
    header: &'a Path,
    /// The folders' entries. Each is listed once, since a header may name thousands of files.
    folders: HashMap<PathBuf, FolderEntries>,
    has_warned: bool,
}

impl<'a> Finder<'a> {
    pub(super) fn new(header: &'a Path) -> Self {
        Self { header, folders: HashMap::new(), has_warned: false }
    }

    /// The data file called `name`, which is known to exist.
    pub(super) fn part(&mut self, name: &str, context: &mut ImportContext) -> Result<DataFile> {
        // MetaIO too looks for a data file that was gzipped afterwards.
        let found = self.find(name).or_else(|| self.find(&format!("{name}.gz"))).or_else(|| self.moved(name, context));
        let path = found.unwrap_or_else(|| resolve(self.header, name));
        regular_size(&path)?;
        let gzipped = has_extension(&path, "gz") && InputFile::open(&path)?.gzipped;
        Ok(DataFile { path, gzipped, start: 0 })
    }

    /// The file as it is named, or else as Windows would find it.
    pub(super) fn find(&mut self, name: &str) -> Option<PathBuf> {
        let exact = resolve(self.header, name);
        if exact.exists() {
            return Some(exact);
        }
        let name = name.trim_matches('"').replace('\\', "/");
        let mut path = self.header.parent()?.to_owned();
        for component in Path::new(&name).components() {
            path = match (path.join(component), component) {
                (next, _) if next.exists() => next,
                (_, Component::Normal(name)) => self.entries(path).get(&name.to_str()?.to_lowercase())?.clone()?,
                _ => return None,
            };
        }
        Some(path)
    }

    /// The file beside the header, where `name` is a whole path from another machine.
    fn moved(&mut self, name: &str, context: &mut ImportContext) -> Option<PathBuf> {
        let name = name.trim_matches('"');
        let is_whole = name.starts_with(['/', '\\']) || name.as_bytes().get(1) == Some(&b':');
        let path = self.find(name.rsplit_once(['/', '\\']).filter(|_| is_whole)?.1)?;
        if !std::mem::replace(&mut self.has_warned, true) {
            let name = quoted(name);
            context.warn(self.header, format_args!("there is no {name}, so the file beside the header is read"));
        }
        Some(path)
    }

    fn entries(&mut self, folder: PathBuf) -> &FolderEntries {
        self.folders.entry(folder).or_insert_with_key(|folder| {
            let mut entries = FolderEntries::new();
            let listed = fs::read_dir(if folder.as_os_str().is_empty() { Path::new(".") } else { folder });
            for name in listed.into_iter().flatten().flatten().map(|entry| entry.file_name()) {
                let key = decode(name.as_encoded_bytes()).to_lowercase();
                entries.entry(key).and_modify(|path| *path = None).or_insert_with(|| Some(folder.join(&name)));
            }
            entries
        })
    }
}

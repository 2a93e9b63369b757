//! The groups and arrays of a store, and which of them to read.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;
use serde_json::value::RawValue;

use crate::ImportError;
use crate::context::ImportContext;
use crate::input::regular_size;
use crate::text::{BOM, decode, quoted};

/// The names of metadata files. The first that a folder has is its node's own.
pub(super) const METADATA_FILES: [&str; 4] = ["zarr.json", ".zarray", ".zgroup", ".zattrs"];

/// The largest metadata file. Consolidated metadata of a large plate comes to some megabytes.
const MAX_METADATA_BYTES: u64 = 64 << 20;
const MAX_KEPT_BYTES: usize = 2 << 20;
const MAX_OBJECTS: usize = 16_384;
const READ_KEYS: &str = "zarr_format node_type shape fill_value dimension_names data_type chunk_grid chunk_key_encoding \
    codecs storage_transformers dtype chunks order compressor filters dimension_separator _ARRAY_DIMENSIONS multiscales omero";
/// How deep groups are searched. A plate has rows, wells and fields.
const MAX_DEPTH: u32 = 6;
const MAX_LISTED: usize = 12;

/// A group or an array.
pub(super) struct ZarrNode {
    pub(super) folder: PathBuf,
    /// The file that holds `metadata`.
    pub(super) file: PathBuf,
    pub(super) metadata: Value,
    pub(super) attributes: Value,
}

impl ZarrNode {
    /// Reads a folder's node, or gives `None` for a folder that has no metadata.
    pub(super) fn read(folder: &Path) -> Result<Option<Self>, ImportError> {
        let Some(file) = METADATA_FILES.iter().map(|name| folder.join(name)).find(|file| file.exists()) else {
            return Ok(None);
        };
        let mut metadata = read_json(&file)?;
        let beside = folder.join(".zattrs");
        let attributes = match metadata.get_mut("attributes") {
            Some(attributes) => attributes.take(),
            None if beside.exists() => read_json(&beside)?,
            None => Value::Null,
        };
        Ok(Some(Self { folder: folder.to_owned(), file, metadata, attributes }))
    }

    pub(super) fn is_array(&self) -> bool {
        self.file.ends_with(".zarray") || self.metadata["node_type"] == "array"
    }

    /// OME's attributes, which have a key of their own from version 0.5 on.
    pub(super) fn ome(&self) -> &Value {
        self.attributes.get("ome").unwrap_or(&self.attributes)
    }

    fn is_volume(&self) -> bool {
        self.is_array() || self.ome()["multiscales"].is_array()
    }

    /// The image or array that the options name, or the only one in or under `folder`.
    pub(super) fn chosen(folder: &Path, context: &ImportContext) -> Result<Self, ImportError> {
        let wanted = context.options.series.as_deref().map(|series| series.trim_matches('/'));
        let start = wanted.map(|wanted| folder.join(wanted));
        let mut found = Vec::new();
        let is_missing = start.as_ref().is_some_and(|start| !start.is_dir());
        search(start.as_deref().filter(|_| !is_missing).unwrap_or(folder), 0, &mut found)?;
        if found.len() == 1 && !is_missing {
            return Ok(found.remove(0));
        } else if found.is_empty() {
            return Err(ImportError::damaged(folder, "it holds no Zarr array: zarr.json or .zarray is missing"));
        }
        let name = |node: &Self| match node.folder.strip_prefix(folder).unwrap_or(&node.folder).to_string_lossy() {
            name if name.is_empty() => quoted("."),
            name => quoted(&name),
        };
        let names = found.iter().take(MAX_LISTED).map(name).collect::<Vec<_>>().join(", ");
        let more = if found.len() > MAX_LISTED { ", ..." } else { "" };
        let cause = wanted.filter(|_| is_missing).map(|wanted| format!("it has no {}", quoted(wanted)));
        let cause = cause.unwrap_or_else(|| "it holds several images or arrays".to_owned());
        Err(ImportError::options(folder, format_args!("{cause}: --series takes {names}{more}")))
    }
}

/// Gathers images and arrays, but nothing inside them, until there are more than a message lists.
fn search(folder: &Path, depth: u32, found: &mut Vec<ZarrNode>) -> Result<(), ImportError> {
    match ZarrNode::read(folder)? {
        Some(node) if node.is_volume() => found.push(node),
        node if depth < MAX_DEPTH && (node.is_some() || depth < 3) => {
            let entries = fs::read_dir(folder).map_err(|cause| ImportError::Io { path: folder.to_owned(), cause })?;
            let folders = entries.flatten().filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()));
            let mut folders: Vec<_> = folders.map(|entry| entry.path()).collect();
            folders.sort();
            for inner in folders {
                if found.len() <= MAX_LISTED {
                    search(&inner, depth + 1, found)?;
                }
            }
        }
        _ => {}
    }
    Ok(())
}

fn read_json(path: &Path) -> Result<Value, ImportError> {
    if regular_size(path)? > MAX_METADATA_BYTES {
        return Err(ImportError::unsupported(path, "it has more than 64 MiB of metadata"));
    }
    let bytes = fs::read(path).map_err(|cause| ImportError::reading(path, cause))?;
    let text = decode(bytes.strip_prefix(BOM).unwrap_or(&bytes));
    let invalid = |error| ImportError::damaged(path, format_args!("it is not valid JSON: {error}"));
    let kept =
        pruned(&text, 0).or_else(|error| pruned(&quote_non_finite(&text), 0).map_err(|_| error)).map_err(invalid)?;
    // Parsed, an object takes some 700 bytes.
    if kept.len() > MAX_KEPT_BYTES || kept.matches('{').count() > MAX_OBJECTS {
        return Err(ImportError::unsupported(path, "its account of the image has more than 2 MiB, or 16,384 objects"));
    }
    serde_json::from_str(&kept).map_err(invalid)
}

/// A JSON object without what is never read, which may be large: users' attributes, tables of labels, and copies of
/// other nodes' metadata.
fn pruned(text: &str, depth: u32) -> serde_json::Result<String> {
    let mut kept = Vec::new();
    for (key, value) in serde_json::from_str::<BTreeMap<String, &RawValue>>(text)? {
        let value = match &*key {
            "attributes" | "ome" if depth < 2 && value.get().starts_with('{') => pruned(value.get(), depth + 1)?,
            "image-label" => "true".to_owned(),
            key if READ_KEYS.split(' ').any(|read| read == key) => value.get().to_owned(),
            _ => continue,
        };
        kept.push(format!("\"{key}\":{value}"));
    }
    Ok(format!("{{{}}}", kept.join(",")))
}

/// Puts quotes around `NaN` and `Infinity`, which Python writes bare and JSON does not allow.
fn quote_non_finite(mut text: &str) -> String {
    let mut out = String::new();
    let mut is_in_string = false;
    let mut is_escaped = false;
    while let Some(next) = text.chars().next() {
        if let Some(word) =
            ["NaN", "Infinity", "-Infinity"].iter().find(|word| !is_in_string && text.starts_with(**word))
        {
            out.extend(["\"", word, "\""]);
            text = &text[word.len()..];
            continue;
        }
        is_in_string ^= next == '"' && !is_escaped;
        is_escaped = next == '\\' && !is_escaped;
        out.push(next);
        text = &text[next.len_utf8()..];
    }
    out
}

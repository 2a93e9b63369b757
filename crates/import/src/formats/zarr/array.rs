//! The metadata of an array, in either version.

use std::path::Path;

use half::f16;
use serde_json::Value;

use super::codecs::{Codecs, named};
use super::node::ZarrNode;
use super::shards::Sharding;
use crate::formats::numpy_type;
use crate::text::quoted;
use crate::{Endian, ImportError, SampleType};

const MAX_AXES: usize = 32;

/// An array's metadata. Its lists have an item for each axis, in the order of the array's shape.
pub(super) struct ZarrMetadata {
    pub(super) lengths: Vec<u64>,
    /// A chunk's lengths. If there are shards, they are those of the chunks inside one.
    pub(super) chunk_lengths: Vec<u64>,
    /// The axes' names, or nothing if they have none.
    pub(super) names: Vec<String>,
    /// The axes as they lie in a chunk, the slowest first.
    pub(super) order: Vec<usize>,
    pub(super) sample_type: SampleType,
    pub(super) endian: Endian,
    /// The fill value, in the array's byte order.
    pub(super) fill: [u8; 8],
    pub(super) codecs: Codecs,
    pub(super) sharding: Option<Sharding>,
    pub(super) keys: Keys,
}

/// How the file of a chunk is named from its indices.
pub(super) struct Keys {
    /// Whether a `c` comes first.
    pub(super) has_prefix: bool,
    pub(super) separator: char,
}

impl ZarrMetadata {
    pub(super) fn parse(node: &ZarrNode) -> Result<Self, ImportError> {
        let path = &*node.file;
        let json = &node.metadata;
        let lengths = numbers(&json["shape"]).filter(|lengths| lengths.len() <= MAX_AXES);
        let lengths = lengths.ok_or_else(|| lacks(path, "shape"))?;
        let names = json.get("dimension_names").unwrap_or(&node.attributes["_ARRAY_DIMENSIONS"]);
        let names = names.as_array().into_iter().flatten().map(|name| name.as_str().unwrap_or_default().to_owned());
        let mut metadata = Self {
            chunk_lengths: Vec::new(),
            names: names.collect(),
            order: (0..lengths.len()).collect(),
            lengths,
            sample_type: SampleType::U8,
            endian: Endian::Little,
            fill: [0; 8],
            codecs: Codecs::default(),
            sharding: None,
            keys: Keys { has_prefix: false, separator: '.' },
        };
        match json["zarr_format"].as_u64() {
            Some(2) => metadata.version_2(node)?,
            Some(3) => metadata.version_3(path, json)?,
            _ => return Err(ImportError::unsupported(path, "its zarr_format is not 2 or 3")),
        }
        metadata.fill = fill(metadata.sample_type, &json["fill_value"]).ok_or_else(|| lacks(path, "fill_value"))?;
        metadata.endian.make_little(metadata.sample_type.bytes(), &mut metadata.fill);
        Ok(metadata)
    }

    /// Reorders a list of the axes to the order in a chunk.
    pub(super) fn fastest_first<T: Copy>(&self, items: &[T]) -> Vec<T> {
        self.order.iter().rev().map(|&axis| items[axis]).collect()
    }

    fn version_2(&mut self, node: &ZarrNode) -> Result<(), ImportError> {
        let path = &*node.file;
        let json = &node.metadata;
        (self.sample_type, self.endian) = numpy_type::parse(path, json["dtype"].as_str().unwrap_or("a record"))?;
        self.chunk_lengths = self.chunk_shape(path, &json["chunks"])?;
        match json["order"].as_str() {
            Some("C") => {}
            Some("F") => self.order.reverse(),
            _ => return Err(lacks(path, "order")),
        }
        // Early OME-Zarr nests its chunks without saying so.
        let is_nested = || has_numbered_folder(&node.folder);
        self.keys.separator =
            separator(path, &json["dimension_separator"])?.unwrap_or_else(|| if is_nested() { '/' } else { '.' });
        let filters = json["filters"].as_array().into_iter().flatten();
        for codec in filters.chain(Some(&json["compressor"]).filter(|compressor| !compressor.is_null())) {
            self.codecs.push(path, codec["id"].as_str().unwrap_or_default())?;
        }
        Ok(())
    }

    fn version_3(&mut self, path: &Path, json: &Value) -> Result<(), ImportError> {
        let (name, _) = named(&json["data_type"]);
        let spelt = |sample_type: &&SampleType| {
            let (kind, bits) = sample_type.name().split_at(1);
            name == format!(
                "{}{bits}",
                match kind {
                    "u" => "uint",
                    "i" => "int",
                    _ => "float",
                }
            )
        };
        let known = SampleType::ALL.iter().find(spelt).copied().or((name == "bool").then_some(SampleType::U8));
        self.sample_type = known.ok_or_else(|| numpy_type::not_read(path, name))?;
        let ("regular", grid) = named(&json["chunk_grid"]) else {
            return Err(not_read(path, "chunk grid", named(&json["chunk_grid"]).0));
        };
        self.chunk_lengths = self.chunk_shape(path, &grid["chunk_shape"])?;
        let (encoding, keys) = named(&json["chunk_key_encoding"]);
        let given = separator(path, &keys["separator"])?;
        self.keys = match encoding {
            "default" => Keys { has_prefix: true, separator: given.unwrap_or('/') },
            "v2" => Keys { has_prefix: false, separator: given.unwrap_or('.') },
            _ => return Err(not_read(path, "chunk key encoding", encoding)),
        };
        if let Some(transformer) = json["storage_transformers"].get(0) {
            return Err(not_read(path, "storage transformer", named(transformer).0));
        }
        self.chain(path, &json["codecs"])
    }

    /// Follows a list of codecs of version 3.
    fn chain(&mut self, path: &Path, codecs: &Value) -> Result<(), ImportError> {
        let codecs = codecs.as_array().ok_or_else(|| lacks(path, "codecs"))?;
        for (name, settings) in codecs.iter().map(named) {
            match name {
                "bytes" | "endian" => {
                    self.endian = if settings["endian"] == "big" { Endian::Big } else { Endian::Little }
                }
                "transpose" => {
                    let order = match settings["order"].as_str() {
                        Some("F") => Some((0..self.order.len() as u64).rev().collect()),
                        _ => numbers(&settings["order"]),
                    };
                    let count = self.order.len();
                    let order = order
                        .filter(|order| order.len() == count && (0..count as u64).all(|axis| order.contains(&axis)));
                    let order = order.ok_or_else(|| lacks(path, "order to transpose to"))?;
                    self.order = order.into_iter().map(|axis| self.order[axis as usize]).collect();
                }
                "sharding_indexed" if codecs.len() == 1 && self.sharding.is_none() => {
                    let inner = self.chunk_shape(path, &settings["chunk_shape"])?;
                    self.sharding = Some(Sharding::parse(path, &self.chunk_lengths, &inner, settings)?);
                    self.chunk_lengths = inner;
                    self.chain(path, &settings["codecs"])?;
                }
                "sharding_indexed" => {
                    return Err(ImportError::unsupported(
                        path,
                        "shards inside shards or inside other codecs are not read",
                    ));
                }
                _ => self.codecs.push(path, name)?,
            }
        }
        Ok(())
    }

    fn chunk_shape(&self, path: &Path, json: &Value) -> Result<Vec<u64>, ImportError> {
        let fits = |lengths: &Vec<u64>| lengths.len() == self.lengths.len() && !lengths.contains(&0);
        numbers(json).filter(fits).ok_or_else(|| lacks(path, "shape of its chunks"))
    }
}

fn has_numbered_folder(folder: &Path) -> bool {
    let is_index = |name: &str| name.parse::<u64>().is_ok();
    let mut entries = folder.read_dir().into_iter().flatten().flatten().take(16);
    entries.any(|entry| entry.file_name().to_str().is_some_and(is_index) && entry.path().is_dir())
}

fn separator(path: &Path, json: &Value) -> Result<Option<char>, ImportError> {
    match json.as_str() {
        None => Ok(None),
        Some(text @ ("/" | ".")) => Ok(text.chars().next()),
        Some(other) => Err(not_read(path, "separator", other)),
    }
}

fn numbers(json: &Value) -> Option<Vec<u64>> {
    json.as_array()?.iter().map(Value::as_u64).collect()
}

/// The fill value as a little-endian sample.
fn fill(sample_type: SampleType, json: &Value) -> Option<[u8; 8]> {
    let value = match json {
        Value::Null => 0.0,
        Value::Bool(set) => f64::from(*set),
        Value::String(text) => match text.strip_prefix("0x") {
            Some(bits) => return u64::from_str_radix(bits, 16).ok().map(u64::to_le_bytes),
            None => text.parse().ok()?,
        },
        _ => json.as_f64()?,
    };
    let bits = match sample_type {
        SampleType::F16 => f16::from_f64(value).to_bits().into(),
        SampleType::F32 => (value as f32).to_bits().into(),
        SampleType::F64 => value.to_bits(),
        _ => json.as_u64().unwrap_or(json.as_i64().unwrap_or(value as i64) as u64),
    };
    Some(bits.to_le_bytes())
}

pub(super) fn lacks(path: &Path, what: &str) -> ImportError {
    ImportError::damaged(path, format_args!("it has no valid {what}"))
}

pub(super) fn not_read(path: &Path, what: &str, name: &str) -> ImportError {
    ImportError::unsupported(path, format_args!("its {what} {} is not read: save the array without it", quoted(name)))
}

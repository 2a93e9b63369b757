//! Writes OpenVDB files, slowly and simply.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;

use volpage_codec::{Compression, Compressor};
use volpage_store::VoxelType;

pub type Voxel = [i32; 3];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Packing {
    None,
    Zip,
    /// Blosc, with the number of its codec.
    Blosc(u8),
}

/// Component `c` of a vector is its value times `c + 1`.
#[derive(Clone, Debug)]
pub struct Grid {
    pub name: String,
    pub value_type: &'static str,
    pub half: bool,
    pub packing: Packing,
    pub active_only: bool,
    pub background: f64,
    /// The value, and whether it is active, by the log of a cube's edge (0, 3, 7 or 12) and its origin.
    pub cubes: BTreeMap<(u32, Voxel), (f64, bool)>,
    pub map: (&'static str, Vec<f64>),
    pub parent: &'static str,
    pub metadata: (&'static str, &'static str),
}

impl Grid {
    pub fn new(name: &str, voxels: impl IntoIterator<Item = (Voxel, f64)>) -> Self {
        Self {
            name: name.to_owned(),
            value_type: "float",
            half: false,
            packing: Packing::Zip,
            active_only: true,
            background: 0.0,
            cubes: voxels.into_iter().map(|(at, value)| ((0, at), (value, true))).collect(),
            map: ("TranslationMap", vec![0.0; 3]),
            parent: "",
            metadata: ("class", "fog volume"),
        }
    }

    pub fn placed(self, scale: f64, origin: [f64; 3]) -> Self {
        Self { map: ("UniformScaleTranslateMap", [&origin[..], &[scale; 3], &[0.0; 12]].concat()), ..self }
    }

    /// The value of the smallest cube of at least `2^log_edge` voxels a side that holds `at`, and whether it is active.
    pub fn at(&self, log_edge: u32, at: Voxel) -> (f64, bool) {
        let mut logs = [0, 3, 7, 12].into_iter().filter(|&log| log >= log_edge);
        logs.find_map(|log| self.cubes.get(&(log, origin(at, log))).copied()).unwrap_or((self.background, false))
    }

    /// The origins of the nodes of `2^log_edge` voxels a side.
    pub fn nodes(&self, log_edge: u32) -> BTreeSet<Voxel> {
        self.cubes.keys().filter(|(log, _)| *log < log_edge).map(|&(_, at)| origin(at, log_edge)).collect()
    }

    fn value(&self, value: f64, in_array: bool) -> Vec<u8> {
        let components = if self.value_type.starts_with("vec3") { 1..=3 } else { 1..=1 };
        let bytes = |value: f64| match self.value_type {
            "int32" | "vec3i" => (value as i32).to_le_bytes().to_vec(),
            "int64" => (value as i64).to_le_bytes().to_vec(),
            name if name == "half" || (self.half && in_array) => {
                let mut half = vec![0; 2];
                VoxelType::F16.encode([value as f32], &mut half);
                half
            }
            "double" | "vec3d" => value.to_le_bytes().to_vec(),
            _ => (value as f32).to_le_bytes().to_vec(),
        };
        components.flat_map(|factor| bytes(value * f64::from(factor))).collect()
    }

    fn tree(&self, out: &mut Vec<u8>) {
        let tiles = self.cubes.iter().filter(|((log, _), _)| *log == 12);
        let uppers = self.nodes(12);
        out.extend([&1u32.to_le_bytes()[..], &self.value(self.background, false)].concat());
        out.extend([tiles.clone().count(), uppers.len()].iter().flat_map(|&count| (count as u32).to_le_bytes()));
        for ((_, at), &(value, active)) in tiles {
            out.extend([at.map(i32::to_le_bytes).as_flattened(), &self.value(value, false), &[active.into()]].concat());
        }
        let mut leaves = Vec::new();
        for at in uppers {
            out.extend(at.map(i32::to_le_bytes).as_flattened());
            self.node(at, &[12, 7, 3, 0], out, &mut leaves);
        }
        out.extend(leaves);
    }

    /// `logs` are of the edges of this node, its slots and so on.
    fn node(&self, at: Voxel, logs: &[u32], out: &mut Vec<u8>, leaves: &mut Vec<u8>) {
        let log = logs[1];
        let n = 1 << (logs[0] - logs[1]);
        let children = self.nodes(logs[1]);
        let slot = |i: i32| [at[0] + ((i / n / n) << log), at[1] + ((i / n % n) << log), at[2] + ((i % n) << log)];
        let slots: Vec<_> = (0..n * n * n).map(slot).collect();
        let value = |&at: &Voxel| if children.contains(&at) { (self.background, false) } else { self.at(log, at) };
        let values: Vec<_> = slots.iter().map(value).collect();
        let active = mask(values.iter().map(|value| value.1));
        if log == 0 {
            out.extend(&active);
            leaves.extend([active, self.values(&values)].concat());
        } else {
            out.extend([mask(slots.iter().map(|at| children.contains(at))), active, self.values(&values)].concat());
            slots.iter().filter(|at| children.contains(*at)).for_each(|&at| self.node(at, &logs[1..], out, leaves));
        }
    }

    fn values(&self, values: &[(f64, bool)]) -> Vec<u8> {
        let mut inactive: Vec<_> = values.iter().filter(|value| !value.1).map(|value| value.0).collect();
        inactive.sort_by(|a, b| (*a == self.background).cmp(&(*b == self.background)).then(a.total_cmp(b)));
        inactive.dedup();
        let (kind, spelled_out) = match inactive[..] {
            _ if !self.active_only => (6, 0),
            [] => (0, 0),
            [a] if a == self.background => (0, 0),
            [a] if a == -self.background => (1, 0),
            [_] => (2, 1),
            [a, b] if a == -self.background && b == self.background => (3, 0),
            [_, b] if b == self.background => (4, 1),
            [_, _] => (5, 2),
            _ => (6, 0),
        };
        let mut out = vec![kind];
        out.extend(inactive[..spelled_out].iter().flat_map(|&value| self.value(value, false)));
        if (3..=5).contains(&kind) {
            out.extend(mask(values.iter().map(|&value| value == (inactive[1], false))));
        }
        let kept = values.iter().filter(|value| value.1 || kind == 6);
        let array: Vec<_> = kept.flat_map(|value| self.value(value.0, true)).collect();
        let packed = match self.packing {
            _ if array.is_empty() && self.half && !self.value_type.contains('i') => return out,
            Packing::None => return [out, array].concat(),
            Packing::Zip => zlib(&array),
            Packing::Blosc(codec) => blosc(codec, &array),
        };
        let (length, bytes) =
            if packed.len() < array.len() { (packed.len() as i64, packed) } else { (-(array.len() as i64), array) };
        [out, length.to_le_bytes().to_vec(), bytes].concat()
    }
}

pub fn vdb(grids: &[Grid]) -> Vec<u8> {
    vdb_with(224, true, grids)
}

pub fn vdb_with(version: u32, has_offsets: bool, grids: &[Grid]) -> Vec<u8> {
    let mut out = [&b" BDV\0\0\0\0"[..], &version.to_le_bytes(), &[0; 8], &[has_offsets.into()], &[b'0'; 36]].concat();
    out.extend([0, grids.len() as u32].map(u32::to_le_bytes).as_flattened());
    for grid in grids {
        let tree_type = format!("Tree_{}_5_4_3{}", grid.value_type, if grid.half { "_HalfFloat" } else { "" });
        out.extend([&*grid.name, &tree_type, grid.parent].map(text).concat());
        let flags = match grid.packing {
            Packing::None => 0,
            Packing::Zip => 1,
            Packing::Blosc(_) => 4,
        };
        let mut body = [flags | u32::from(grid.active_only) << 1, 1].map(u32::to_le_bytes).concat();
        body.extend([grid.metadata.0, "string", grid.metadata.1, grid.map.0].map(text).concat());
        body.extend(grid.map.1.iter().flat_map(|number| number.to_le_bytes()));
        if grid.parent.is_empty() {
            grid.tree(&mut body);
        }
        let start = out.len() + 24;
        out.extend(
            [start, 0, start + body.len()].map(|at| (at as u64 * u64::from(has_offsets)).to_le_bytes()).concat(),
        );
        out.extend(body);
    }
    out
}

fn origin(at: Voxel, log_edge: u32) -> Voxel {
    at.map(|n| n >> log_edge << log_edge)
}

fn text(text: &str) -> Vec<u8> {
    [&(text.len() as u32).to_le_bytes(), text.as_bytes()].concat()
}

fn mask(bits: impl Iterator<Item = bool>) -> Vec<u8> {
    let byte = |bits: &[bool]| bits.iter().rev().fold(0, |byte, &bit| byte << 1 | u8::from(bit));
    bits.collect::<Vec<_>>().chunks(8).map(byte).collect()
}

pub fn zlib(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// A Blosc chunk: shuffled, in blocks of 768 bytes. The whole blocks are split into four streams, except under zstd.
pub fn blosc(codec: u8, bytes: &[u8]) -> Vec<u8> {
    let mut starts = Vec::new();
    let mut streams = Vec::new();
    for block in bytes.chunks(768) {
        starts.push(16 + 4 * bytes.len().div_ceil(768) + streams.len());
        let (items, rest) = block.as_chunks::<4>();
        let planes = (0..4).flat_map(|byte| items.iter().map(move |item| item[byte]));
        let shuffled: Vec<_> = planes.chain(rest.iter().copied()).collect();
        for stream in shuffled.chunks(if block.len() == 768 && codec != 4 { 192 } else { 768 }) {
            let mut packed = Vec::new();
            match codec {
                0 => packed = blosclz(stream),
                1 => Compressor::default().compress(Compression::Lz4, stream, &mut packed).unwrap(),
                3 => packed = zlib(stream),
                _ => Compressor::default().compress(Compression::Zstd, stream, &mut packed).unwrap(),
            }
            let shorter = if packed.len() < stream.len() { &packed } else { stream };
            streams.extend([&(shorter.len() as u32).to_le_bytes(), shorter].concat());
        }
    }
    let sizes = [bytes.len(), 768, 16 + 4 * starts.len() + streams.len()];
    let numbers = sizes.into_iter().chain(starts).flat_map(|number| (number as u32).to_le_bytes());
    [2, 1, codec << 5 | u8::from(codec == 4) << 4 | 1, 4].into_iter().chain(numbers).chain(streams).collect()
}

/// A BloscLZ encoder that finds runs of one byte only.
fn blosclz(bytes: &[u8]) -> Vec<u8> {
    let tokens = |run: &[u8]| match run.len() {
        length @ ..4 => [&[length as u8 - 1], run].concat(),
        length @ 4..10 => vec![0, run[0], (length as u8 - 3) << 5, 0],
        length => vec![0, run[0], 7 << 5, (length - 10) as u8, 0],
    };
    bytes.chunk_by(|a, b| a == b).flat_map(|run| run.chunks(200)).flat_map(tokens).collect()
}

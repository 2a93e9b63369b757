//! Writes the grids of the OpenVDB tests as NanoVDB. Its sizes are those that `PNanoVDB.h` lists, not computed ones.

use volpage_store::VoxelType;

use crate::vdb_writer::{Grid, Packing, Voxel, blosc, zlib};

pub const VERSION: u32 = 32 << 21 | 7 << 10;
pub const ROOT: usize = 736;

struct Kind {
    number: u32,
    /// Where the background lies, and the size of the root.
    root: [usize; 2],
    /// Where the value lies, and the size of an entry.
    entry: [usize; 2],
    /// The room between an inner node's masks and its slots, and the size of a slot.
    inner: [usize; 2],
    leaf_values: usize,
}

fn kind(name: &str) -> Kind {
    let narrow = |number| Kind { number, root: [28, 64], entry: [20, 32], inner: [32, 8], leaf_values: 96 };
    let wide = |number| Kind { number, root: [32, 96], entry: [24, 32], inner: [32, 8], leaf_values: 128 };
    match name {
        "float" => narrow(1),
        "double" => wide(2),
        "int16" => narrow(3),
        "int32" => narrow(4),
        "int64" => wide(5),
        "vec3s" => Kind { root: [28, 96], inner: [32, 16], leaf_values: 128, ..narrow(6) },
        "vec3d" => Kind { number: 7, root: [32, 128], entry: [24, 64], inner: [64, 24], leaf_values: 160 },
        "half" => narrow(9),
        "uint32" => narrow(10),
        "bool" => narrow(11),
        "fp4" => narrow(13),
        "fp8" => narrow(14),
        "fp16" => narrow(15),
        "fpn" => narrow(16),
        "uint8" => narrow(26),
        _ => panic!("{name}"),
    }
}

fn value(grid: &Grid, value: f64) -> Vec<u8> {
    match grid.value_type {
        "double" => value.to_le_bytes().to_vec(),
        "uint8" => vec![value as u8],
        "int16" => (value as i16).to_le_bytes().to_vec(),
        "int32" | "uint32" => (value as i32).to_le_bytes().to_vec(),
        "int64" => (value as i64).to_le_bytes().to_vec(),
        "vec3s" => [1.0, 2.0, 3.0].map(|factor| (factor * value as f32).to_le_bytes()).concat(),
        "vec3d" => [1.0, 2.0, 3.0].map(|factor| (factor * value).to_le_bytes()).concat(),
        "half" => {
            let mut half = vec![0; 2];
            VoxelType::F16.encode([value as f32], &mut half);
            half
        }
        _ => (value as f32).to_le_bytes().to_vec(),
    }
}

pub fn put(out: &mut Vec<u8>, at: usize, bytes: impl AsRef<[u8]>) {
    let bytes = bytes.as_ref();
    out.resize(out.len().max(at + bytes.len()), 0);
    out[at..][..bytes.len()].copy_from_slice(bytes);
}

/// The origins of a node's slots, z fastest.
fn slots(origin: Voxel, log_slots: u32, log_edge: u32) -> impl Iterator<Item = (usize, Voxel)> {
    let step = move |slot: usize, axis: usize| (slot as i32 >> ((2 - axis as u32) * log_slots)) % (1 << log_slots);
    let at = move |slot| [0, 1, 2].map(|axis| origin[axis] + (step(slot, axis) << log_edge));
    (0..1 << (3 * log_slots)).map(move |slot| (slot, at(slot)))
}

fn inner(grid: &Grid, origin: Voxel, log_slots: u32, log_edge: u32) -> Vec<u8> {
    let [room, stride] = kind(grid.value_type).inner;
    let mask_bytes = 1 << (3 * log_slots - 3);
    let table = 32 + 2 * mask_bytes + room;
    let children = grid.nodes(log_edge);
    let mut out = vec![0; table + 8 * mask_bytes * stride];
    for (slot, at) in slots(origin, log_slots, log_edge) {
        if children.contains(&at) {
            out[32 + mask_bytes + slot / 8] |= 1 << (slot % 8);
            let offset = out.len() as u64;
            put(&mut out, table + slot * stride, offset.to_le_bytes());
            out.extend(if log_edge == 3 { leaf(grid, at) } else { inner(grid, at, 4, 3) });
        } else {
            let (tile, is_active) = grid.at(log_edge, at);
            out[32 + slot / 8] |= u8::from(is_active) << (slot % 8);
            put(&mut out, table + slot * stride, value(grid, tile));
        }
    }
    out
}

/// A quantised leaf has steps of a half.
fn leaf(grid: &Grid, origin: Voxel) -> Vec<u8> {
    let mut out = vec![0; kind(grid.value_type).leaf_values];
    let mut values = Vec::new();
    put(&mut out, 0, origin.map(i32::to_le_bytes).concat());
    for (slot, at) in slots(origin, 3, 0) {
        let (value, is_active) = grid.at(0, at);
        out[16 + slot / 8] |= u8::from(is_active) << (slot % 8);
        values.push(value);
    }
    let Some(width) = grid.value_type.strip_prefix("fp") else {
        return out.into_iter().chain(values.into_iter().flat_map(|number| value(grid, number))).collect();
    };
    let least = values.iter().copied().fold(f64::MAX, f64::min);
    let codes: Vec<_> = values.iter().map(|value| (2.0 * (value - least)) as u32).collect();
    let bits = width.parse().unwrap_or((codes.iter().max().unwrap().max(&1).ilog2() as usize + 1).next_power_of_two());
    out[15] = if width == "n" { (bits.ilog2() as u8) << 5 } else { 0 };
    put(&mut out, 80, [least as f32, 0.5].map(f32::to_le_bytes).concat());
    out.resize(96 + 64 * bits, 0);
    for bit in 0..512 * bits {
        out[96 + bit / 8] |= (codes[bit / bits] >> (bit % bits) & 1) as u8 * (1 << (bit % 8));
    }
    out
}

/// A grid as it lies in memory, with its nodes depth first.
pub fn bare(grid: &Grid) -> Vec<u8> {
    let Kind { number, root, entry, .. } = kind(grid.value_type);
    let mut out = b"NanoVDB1".to_vec();
    put(&mut out, 16, [VERSION, 0, 0, 1].map(u32::to_le_bytes).concat());
    put(&mut out, 40, &grid.name.as_bytes()[..grid.name.len().min(255)]);
    let scale = grid.map.1.get(3).copied().unwrap_or(1.0);
    (0..3).for_each(|axis| put(&mut out, 384 + 32 * axis, scale.to_le_bytes()));
    (0..3).for_each(|axis| put(&mut out, 528 + 8 * axis, grid.map.1[axis].to_le_bytes()));
    put(&mut out, 636, number.to_le_bytes());
    put(&mut out, 696, 64u64.to_le_bytes());

    let mut cells = grid.nodes(12);
    cells.extend(grid.cubes.keys().filter(|(log, _)| *log == 12).map(|&(_, at)| at));
    put(&mut out, ROOT + 24, (cells.len() as u32).to_le_bytes());
    put(&mut out, ROOT + root[0], value(grid, grid.background));
    out.resize(ROOT + root[1] + cells.len() * entry[1], 0);
    for (at, cell) in (ROOT + root[1]..).step_by(entry[1]).zip(cells) {
        put(&mut out, at, cell.iter().fold(0, |key, &n| key << 21 | u64::from(n as u32 >> 12)).to_le_bytes());
        if grid.nodes(12).contains(&cell) {
            let offset = (out.len() - ROOT) as u64;
            put(&mut out, at + 8, offset.to_le_bytes());
            out.extend(inner(grid, cell, 5, 7));
        } else {
            out[at + 16] = grid.at(12, cell).1.into();
            put(&mut out, at + entry[0], value(grid, grid.at(12, cell).0));
        }
    }
    if grid.name.len() > 255 {
        let blind = out.len();
        out[20] = 1;
        put(&mut out, 640, [blind as u64, 1].map(u64::to_le_bytes).concat());
        put(&mut out, blind, [288, grid.name.len() as u64 + 1, 0, 3].map(u64::to_le_bytes).concat());
        put(&mut out, blind + 288, format!("{}\0", grid.name));
    }
    let bytes = out.len() as u64;
    put(&mut out, 32, bytes.to_le_bytes());
    out
}

pub fn segment(packing: Packing, grids: &[Grid]) -> Vec<u8> {
    let mut out = b"NanoVDB2".to_vec();
    let mut bodies = Vec::new();
    let codec = [Packing::None, Packing::Zip].iter().position(|&known| known == packing).unwrap_or(2);
    out.extend([VERSION, (grids.len() | codec << 16) as u32].map(u32::to_le_bytes).concat());
    for grid in grids {
        let buffer = bare(grid);
        let at = out.len();
        let sized = |packed: Vec<u8>| [&(packed.len() as u64).to_le_bytes()[..], &packed].concat();
        let body = match packing {
            Packing::None => buffer.clone(),
            Packing::Zip => sized(zlib(&buffer)),
            Packing::Blosc(codec) => sized(blosc(codec, &buffer)),
        };
        put(&mut out, at, [buffer.len() as u64, body.len() as u64].map(u64::to_le_bytes).concat());
        put(&mut out, at + 32, kind(grid.value_type).number.to_le_bytes());
        put(&mut out, at + 136, (grid.name.len() as u32 + 1).to_le_bytes());
        put(&mut out, at + 176, format!("{}\0", grid.name));
        bodies.extend(body);
    }
    [out, bodies].concat()
}

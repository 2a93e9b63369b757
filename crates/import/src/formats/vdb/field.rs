//! One component of one grid, read by boxes straight from its file.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use glam::I64Vec3;
use volpage_store::VoxelType;

use super::Result;
use super::archive::Grid;
use super::bounds::Bounds;
use super::cursor::Source;
use super::mask::Mask;
use super::nodes::NodeCache;
use super::topology::{Lower, RootEntry, Tier, Topology};
use super::values::Decoder;

/// What a cube of the tree holds.
enum Content {
    Tile(f32),
    /// Where its values start and end in the file.
    Leaf([u64; 2]),
}

/// Takes the part of a box that lies in one tile or leaf, and returns whether to go on.
type Visitor<'a> = dyn FnMut(Bounds, Content) -> Result<bool> + 'a;

pub(super) struct Field {
    source: Source,
    topology: Topology,
    decoder: Decoder,
    nodes: NodeCache,
}

impl Field {
    pub(super) fn new(source: Source, grid: Grid, component: usize, narrowed: Arc<AtomicBool>) -> Result<Self> {
        let Grid { coding, mut topology, leaves_offset, .. } = grid;
        topology.locate_leaves(&mut source.at(leaves_offset), coding)?;
        let decoder = Decoder::new(coding, component, &topology.background, narrowed);
        Ok(Self { source, topology, decoder, nodes: NodeCache::new() })
    }

    /// Fills `voxels` with `bounds`, x fastest.
    pub(super) fn read(&self, bounds: Bounds, voxel_type: VoxelType, voxels: &mut [u8]) -> Result<()> {
        let width = voxel_type.bytes();
        // Converting a tile or a leaf at once is much faster than converting each short row.
        let mut block = Vec::new();
        self.visit(bounds, &mut |part, content| {
            let length = part.size().x as usize;
            let step = match content {
                Content::Tile(value) => {
                    block.resize(length * width, 0);
                    voxel_type.encode(std::iter::repeat(value), &mut block);
                    0
                }
                Content::Leaf([start, end]) => {
                    let cursor = &mut self.source.between(start, end);
                    let active = Mask::read(cursor, Tier::LEAF.slots())?;
                    let (values, mut turned) = (self.decoder.node(cursor, &active)?, Vec::with_capacity(part.count()));
                    for row in part.rows() {
                        turned.extend(values[Tier::LEAF.slot_of(row)..].iter().step_by(64).take(length));
                    }
                    block.resize(turned.len() * width, 0);
                    voxel_type.encode(turned, &mut block);
                    length * width
                }
            };
            for (index, row) in part.rows().enumerate() {
                let row_bytes = &block[index * step..][..length * width];
                voxels[bounds.index_of(row) * width..][..length * width].copy_from_slice(row_bytes);
            }
            Ok(true)
        })
        .map(drop)
    }

    /// The value of all of `bounds`, if only tiles lie there and they agree.
    pub(super) fn uniform_value(&self, bounds: Bounds) -> Result<Option<f32>> {
        let mut common = None;
        let mut agrees = |value: f32| common.get_or_insert(value).to_bits() == value.to_bits();
        let mut visitor = |_, content| Ok(matches!(content, Content::Tile(value) if agrees(value)));
        let is_uniform = if bounds.coarsened(Tier::UPPER.log_edge()).count() <= self.topology.root.len() {
            self.visit(bounds, &mut visitor)?
        } else {
            // The box has more cubes than the root has entries, perhaps by billions, so some are background.
            let mut go_on = visitor(bounds, Content::Tile(self.decoder.background))?;
            for (&cell, entry) in &self.topology.root {
                let part = cube(cell, Tier::UPPER.log_edge()).intersection(bounds);
                go_on = go_on && (part.is_empty() || self.visit_root_entry(entry, part, &mut visitor)?);
            }
            go_on
        };
        Ok(common.filter(|_| is_uniform))
    }

    /// Covers `bounds` with tiles and leaves, and returns whether the visitor went on to the end.
    fn visit(&self, bounds: Bounds, visitor: &mut Visitor) -> Result<bool> {
        let log_edge = Tier::UPPER.log_edge();
        each_part(bounds, log_edge, |part| match self.topology.root.get(&(part.min >> log_edge)) {
            Some(entry) => self.visit_root_entry(entry, part, visitor),
            None => visitor(part, Content::Tile(self.decoder.background)),
        })
    }

    fn visit_root_entry(&self, entry: &RootEntry, bounds: Bounds, visitor: &mut Visitor) -> Result<bool> {
        let (offset, lowers) = match entry {
            RootEntry::Tile(value) => return visitor(bounds, Content::Tile(self.decoder.single(value))),
            RootEntry::Upper { offset, lowers } => (*offset, &self.topology.lowers[lowers.clone()]),
        };
        let node = self.nodes.get(&self.source, &self.decoder, offset, None)?;
        each_part(bounds, Tier::UPPER.log_slot_edge, |part| {
            let slot = Tier::UPPER.slot_of(part.min);
            match lowers.binary_search_by_key(&slot, |lower| lower.slot.into()) {
                Ok(index) => self.visit_lower(&lowers[index], part, visitor),
                Err(_) => visitor(part, Content::Tile(node.tile(slot))),
            }
        })
    }

    fn visit_lower(&self, lower: &Lower, bounds: Bounds, visitor: &mut Visitor) -> Result<bool> {
        let node = self.nodes.get(&self.source, &self.decoder, lower.offset, Some(lower.leaves_offset))?;
        each_part(bounds, Tier::LOWER.log_slot_edge, |part| match Tier::LOWER.slot_of(part.min) {
            slot if node.children.has(slot) => {
                visitor(part, Content::Leaf(node.leaf(slot).map(|offset| lower.leaves_offset + offset)))
            }
            slot => visitor(part, Content::Tile(node.tile(slot))),
        })
    }
}

fn cube(cell: I64Vec3, log_edge: u32) -> Bounds {
    Bounds::cube(cell << log_edge, 1 << log_edge)
}

/// Cuts `bounds` along cubes of `2^log_edge` voxels, and returns whether `visit` went on through all the parts.
fn each_part(bounds: Bounds, log_edge: u32, mut visit: impl FnMut(Bounds) -> Result<bool>) -> Result<bool> {
    for cell in bounds.coarsened(log_edge).cells() {
        if !visit(cube(cell, log_edge).intersection(bounds))? {
            return Ok(false);
        }
    }
    Ok(true)
}

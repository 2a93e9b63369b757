//! One component of one grid, read by boxes straight from its file.

use std::ops::Range;

use glam::I64Vec3;
use volpage_store::VoxelType;

use super::{NodeLevel, Result, VoxelBox};

/// What a cube of the tree holds.
pub(crate) enum TreeCell {
    Tile(f32),
    /// The bytes that hold a leaf, as its tree counts them.
    Leaf(Range<u64>),
}

/// Takes the part of a box that lies in one tile or leaf, and returns whether to go on.
pub(crate) type Visitor<'a> = dyn FnMut(VoxelBox, TreeCell) -> Result<bool> + 'a;

/// One component of a grid's tree, in the layout of one format.
pub(crate) trait Tree: Send + Sync {
    fn background(&self) -> f32;

    /// The origins of the root's tiles and nodes, counted in upper nodes.
    fn root_cells(&self) -> Box<dyn ExactSizeIterator<Item = I64Vec3> + '_>;

    /// Covers `bounds`, which lie in the root's `cell`, with tiles and leaves. Returns whether the visitor went on.
    fn visit(&self, cell: I64Vec3, bounds: VoxelBox, visitor: &mut Visitor) -> Result<bool>;

    /// The 512 values of a leaf, z fastest.
    fn leaf(&self, place: Range<u64>) -> Result<Vec<f32>>;
}

pub(super) struct GridField(pub(super) Box<dyn Tree>);

impl GridField {
    /// Fills `voxels` with `bounds`, x fastest.
    pub(super) fn read(&self, bounds: VoxelBox, voxel_type: VoxelType, voxels: &mut [u8]) -> Result<()> {
        let width = voxel_type.bytes();
        // Converting a tile or a leaf at once is much faster than converting each short row.
        let mut block = Vec::new();
        self.visit(bounds, &mut |part, content| {
            let length = part.size().x as usize;
            let step = match content {
                TreeCell::Tile(value) => {
                    block.resize(length * width, 0);
                    voxel_type.encode(std::iter::repeat(value), &mut block);
                    0
                }
                TreeCell::Leaf(place) => {
                    let values = self.0.leaf(place)?;
                    let mut turned = Vec::with_capacity(part.count());
                    for row in part.rows() {
                        turned.extend(values[NodeLevel::LEAF.slot_of(row)..].iter().step_by(64).take(length));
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
    pub(super) fn uniform_value(&self, bounds: VoxelBox) -> Result<Option<f32>> {
        let mut common = None;
        let mut agrees = |value: f32| common.get_or_insert(value).to_bits() == value.to_bits();
        let mut visitor = |_, content| Ok(matches!(content, TreeCell::Tile(value) if agrees(value)));
        let cells = self.0.root_cells();
        let is_uniform = if bounds.coarsened(NodeLevel::UPPER.log_edge()).count() <= cells.len() {
            self.visit(bounds, &mut visitor)?
        } else {
            // The box has more cubes than the root has entries, perhaps by billions, so some are background.
            let mut go_on = visitor(bounds, TreeCell::Tile(self.0.background()))?;
            for cell in cells {
                let part = cube(cell, NodeLevel::UPPER.log_edge()).intersection(bounds);
                go_on = go_on && (part.is_empty() || self.0.visit(cell, part, &mut visitor)?);
            }
            go_on
        };
        Ok(common.filter(|_| is_uniform))
    }

    /// Covers `bounds` with tiles and leaves, and returns whether the visitor went on to the end.
    fn visit(&self, bounds: VoxelBox, visitor: &mut Visitor) -> Result<bool> {
        let log_edge = NodeLevel::UPPER.log_edge();
        each_part(bounds, log_edge, |part| self.0.visit(part.min >> log_edge, part, visitor))
    }
}

fn cube(cell: I64Vec3, log_edge: u32) -> VoxelBox {
    VoxelBox::cube(cell << log_edge, 1 << log_edge)
}

/// Cuts `bounds` along cubes of `2^log_edge` voxels, and returns whether `visit` went on through all the parts.
pub(crate) fn each_part(
    bounds: VoxelBox,
    log_edge: u32,
    mut visit: impl FnMut(VoxelBox) -> Result<bool>,
) -> Result<bool> {
    for cell in bounds.coarsened(log_edge).cells() {
        if !visit(cube(cell, log_edge).intersection(bounds))? {
            return Ok(false);
        }
    }
    Ok(true)
}

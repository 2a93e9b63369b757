use glam::UVec3;
use volpage_octree::BrickId;
use volpage_paging_policy::BrickKey;
use volpage_store::Summary;

use super::layout::*;
use crate::reader::Visibility;

/// What is known of one brick.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BrickNode {
    pub(crate) summary: Option<Summary>,
    /// Whether the transfer function hides all of `summary`.
    pub(crate) hidden: bool,
    /// Whether the brick needs voxels, and its error is within the tolerance.
    pub(crate) is_good_enough: bool,
    /// Whether the slot's cells suit the present transfer function.
    pub(crate) cells_current: bool,
    slot: Option<u32>,
    /// The page of the brick's descendants, or 0.
    pub(super) child: u32,
}

impl BrickNode {
    /// Works out from the summary whether the brick is hidden or good enough.
    pub(crate) fn classify(&mut self, visible: &Visibility) {
        self.hidden = self.summary.is_some_and(|summary| visible.hides(&summary));
        self.is_good_enough = !self.is_empty() && self.summary.is_some_and(|summary| visible.tolerates(&summary));
    }

    /// Whether no descendant needs voxels.
    pub(super) fn ends_walks(&self) -> bool {
        self.is_empty() || self.is_good_enough
    }

    /// Whether neither the brick nor any descendant needs voxels.
    pub(crate) fn is_empty(&self) -> bool {
        self.hidden || self.is_uniform()
    }

    pub(crate) fn is_uniform(&self) -> bool {
        self.uniform_value().is_some()
    }

    /// Whether the node holds anything that was read from the source.
    pub(crate) fn is_known(&self) -> bool {
        self.summary.is_some() || self.is_resident()
    }

    pub(crate) fn is_resident(&self) -> bool {
        self.slot.is_some()
    }

    pub(crate) fn set_slot(&mut self, slot: Option<UVec3>) {
        self.slot = slot.map(|slot| slot.x | (slot.y << 10) | (slot.z << 20));
    }

    fn uniform_value(&self) -> Option<f32> {
        self.summary?.uniform_value()
    }
}

/// Two levels of the octree below one brick. The owner's own node is used in a volume's top page only; elsewhere it
/// is in the page above.
pub(super) struct TablePage {
    pub(super) owner: BrickKey,
    /// The page above, or 0.
    pub(super) parent: u32,
    pub(super) nodes: [BrickNode; PAGE_ENTRIES],
    pub(super) child_pages: u32,
    /// Feedback from before this frame is about another page of the same number.
    pub(super) created_frame: u64,
    pub(super) wished_frame: u64,
    /// Whether any node may end a walk. If not, a walk need not look at the nodes on its way.
    pub(super) ends_walks: bool,
    pub(super) dirty: bool,
}

impl TablePage {
    pub(super) fn key_at(&self, index: usize) -> BrickKey {
        let depth = FIRST_ENTRY.partition_point(|&first| first <= index) as u32 - 1;
        let offset = (index - FIRST_ENTRY[depth as usize]) as u32;
        let within = UVec3::new(offset, offset >> depth, offset >> (2 * depth)) & ((1 << depth) - 1);
        let owner = self.owner.brick;
        BrickKey::new(self.owner.volume, BrickId::new(owner.level - depth, (owner.position << depth) + within))
    }

    /// Encodes the page for the GPU. Each entry maps to the best brick that the page has for it, so a walk reads one
    /// entry a page.
    pub(super) fn encode(&self) -> [[u32; 2]; PAGE_ENTRIES] {
        let mut entries = [[0; 2]; PAGE_ENTRIES];
        for (index, node) in self.nodes.iter().enumerate() {
            let brick = self.key_at(index).brick;
            let above = if index == 0 { [0; 2] } else { entries[entry_index(self.owner.brick.level, brick.parent())] };
            let level = brick.level << LEVEL_SHIFT;
            let [mapping, value] = match (node.uniform_value(), node.slot) {
                _ if above[0] & (UNIFORM_BIT | ENOUGH_BIT) != 0 => above,
                (Some(value), _) => [UNIFORM_BIT | level, value.to_bits()],
                (None, Some(slot)) => [SLOT_BIT | level | if node.cells_current { CELLS_BIT } else { 0 }, slot],
                (None, None) => above,
            };
            let hidden = match (above[0] >> HIDDEN_SHIFT) & 3 {
                0 => u32::from(node.hidden && above[0] & ENOUGH_BIT == 0),
                levels => levels + 1,
            };
            let is_first_good = node.is_good_enough && hidden == 0 && mapping & (UNIFORM_BIT | ENOUGH_BIT) == 0;
            let good = if node.is_resident() { ENOUGH_BIT } else { AWAITED_BIT };
            let good = (above[0] & AWAITED_BIT) | if is_first_good { good } else { 0 };
            entries[index] =
                [(mapping & !(CHILD_MASK | (3 << HIDDEN_SHIFT))) | (hidden << HIDDEN_SHIFT) | good | node.child, value];
        }
        entries
    }
}

/// Where a brick is in the page that a brick of `owner_level` owns.
#[inline]
pub(super) fn entry_index(owner_level: u32, brick: BrickId) -> usize {
    let depth = owner_level - brick.level;
    let UVec3 { x, y, z } = brick.position & ((1 << depth) - 1);
    FIRST_ENTRY[depth as usize] + (x | (y << depth) | (z << (2 * depth))) as usize
}

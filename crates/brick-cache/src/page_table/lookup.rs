use glam::UVec3;
use volpage_octree::BrickId;

use super::layout::*;
use super::page::entry_index;

/// Where a volume's part of the page table starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TableRoot {
    /// The top page.
    pub page: u32,
    /// The level of the brick that owns the top page: the volume's coarsest, rounded up to an even level of at least 2.
    pub level: u32,
}

/// What stands for a brick on the GPU.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Mapping {
    /// The brick itself, its nearest resident ancestor, or one that is good enough.
    #[non_exhaustive]
    Slot {
        /// The brick that is in the slot.
        brick: BrickId,
        /// The slot's position in its pool, counted in slots.
        slot: UVec3,
    },
    /// Every voxel has this stored value.
    Uniform(f32),
}

/// The result of a walk through the page table.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Lookup {
    /// What is drawn for the brick. `None` only before the root brick has been uploaded.
    pub mapping: Option<Mapping>,
    /// Whether nothing in the brick is visible.
    pub is_hidden: bool,
    /// Whether a brick on the way is good enough but not resident, so that `mapping` is not for an exact picture.
    pub is_awaited: bool,
    /// The word of the feedback buffer that a ray marks.
    pub feedback_word: usize,
    /// The bit that the ray sets in that word, as a mask.
    pub feedback_mask: u32,
}

impl TableRoot {
    /// Looks a brick of the volume up in a copy of the page table, as a shader does.
    ///
    /// # Panics
    /// If `table` is not the whole table, or the brick is coarser than the volume's root.
    pub fn look_up(self, table: &[u32], brick: BrickId) -> Lookup {
        let mut page = self.page as usize;
        let mut owner_level = self.level;
        let mut mapping = None;
        let mut is_awaited = false;
        loop {
            let reached = brick.ancestor(brick.level.max(owner_level - 2));
            let index = entry_index(owner_level, reached);
            let [flags, value] = [0, 1].map(|word| table[page * PAGE_WORDS + 2 * index + word]);
            if flags & SLOT_BIT != 0 {
                let slot = UVec3::new(value, value >> 10, value >> 20) & 1023;
                mapping = Some(Mapping::Slot { brick: brick.ancestor((flags >> LEVEL_SHIFT) & 31), slot });
            } else if flags & UNIFORM_BIT != 0 {
                mapping = Some(Mapping::Uniform(f32::from_bits(value)));
            }
            is_awaited |= flags & AWAITED_BIT != 0;
            let is_hidden = (flags >> HIDDEN_SHIFT) & 3 != 0;
            let answered = is_hidden || flags & (UNIFORM_BIT | ENOUGH_BIT) != 0 || reached == brick;
            if answered || flags & CHILD_MASK == 0 {
                let bit = if answered { WANTED_BIT } else { FINER_BIT };
                return Lookup {
                    mapping,
                    is_hidden,
                    is_awaited,
                    feedback_word: page * FEEDBACK_WORDS + index / 8,
                    feedback_mask: bit << (index % 8 * 4),
                };
            }
            page = (flags & CHILD_MASK) as usize;
            owner_level -= 2;
        }
    }
}

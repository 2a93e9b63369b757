use std::sync::Arc;

use glam::UVec3;
use volpage_octree::{BrickSize, Region};
use volpage_paging_policy::{BrickKey, Candidate};

use crate::TexelFormat;
use crate::cells::CellRanges;
use crate::layout::CELL_EDGE;
use crate::lru::LruMap;

/// The shape of a pool: a 3D texture of bricks, and a small one of their cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[doc(alias("atlas", "physical texture"))]
pub struct PoolLayout {
    /// What the texels are.
    pub format: TexelFormat,
    /// What the slots hold.
    pub brick_size: BrickSize,
    /// The slots along each axis. Zero for a pool that no volume uses.
    pub slots: UVec3,
}

impl PoolLayout {
    /// The texels along each axis of a slot: a brick and its border, in whole blocks.
    pub fn slot_texels(&self) -> UVec3 {
        self.format.covering(UVec3::splat(self.brick_size.bordered_edge()))
    }

    /// The cells along a slot.
    pub fn slot_cells(&self) -> u32 {
        self.brick_size.edge() / CELL_EDGE
    }

    pub(crate) fn slot_count(&self) -> usize {
        self.slots.element_product() as usize
    }

    /// What a slot takes of the GPU budget. The ranges that its cells are derived from stay in main memory for as long
    /// as the brick is resident, and are charged here.
    pub(crate) fn slot_bytes(&self) -> u64 {
        self.format.bytes(self.slot_texels()) as u64 + u64::from(self.slot_cells()).pow(3) * 3
    }
}

pub(crate) struct ResidentBrick {
    pub(crate) slot: UVec3,
    pub(crate) cells: Arc<CellRanges>,
    pub(crate) wished_frame: u64,
}

/// Which brick is in which slot.
pub(crate) struct Pool {
    pub(crate) layout: PoolLayout,
    /// The slots that the root bricks of volumes take.
    pub(crate) pinned: usize,
    /// The slots that clips may wish for.
    pub(crate) clip_slots: usize,
    /// About the most slots that the GPU can allocate, as far as is known.
    pub(crate) max_slots: u64,
    residents: LruMap<ResidentBrick>,
    free: Vec<UVec3>,
}

impl Pool {
    pub(crate) fn new(layout: PoolLayout) -> Self {
        let mut free: Vec<_> = Region::whole(layout.slots).cells().collect();
        free.reverse();
        Self {
            layout,
            pinned: 0,
            clip_slots: 0,
            max_slots: u64::MAX,
            residents: LruMap::with_capacity(free.len()),
            free,
        }
    }

    /// Drops every brick and every slot.
    pub(crate) fn clear(&mut self) {
        *self = Self { max_slots: self.max_slots, ..Self::new(PoolLayout { slots: UVec3::ZERO, ..self.layout }) };
    }

    pub(crate) fn free_slots(&self) -> usize {
        self.free.len()
    }

    /// The resident bricks, least recently used first.
    pub(crate) fn residents(&self) -> impl Iterator<Item = BrickKey> {
        self.residents.iter().map(|(key, _)| key)
    }

    pub(crate) fn get(&self, key: BrickKey) -> Option<&ResidentBrick> {
        self.residents.get(key)
    }

    /// Keeps the brick through this frame.
    pub(crate) fn touch(&mut self, key: BrickKey, frame: u64) {
        if let Some(resident) = self.residents.touch(key) {
            resident.wished_frame = frame;
        }
    }

    /// What may be dropped in `frame`, oldest first.
    pub(crate) fn candidates(&self, frame: u64) -> impl Iterator<Item = Candidate> {
        let bytes = self.layout.slot_bytes();
        let unwished = self.residents.iter().take_while(move |(_, resident)| resident.wished_frame < frame);
        unwished.map(move |(key, resident)| Candidate::new(key, frame - resident.wished_frame, bytes))
    }

    /// Gives a brick a slot. A resident brick keeps the slot that it has. `None` if the brick is not resident and the
    /// pool is full.
    pub(crate) fn insert(&mut self, key: BrickKey, cells: Arc<CellRanges>, wished_frame: u64) -> Option<UVec3> {
        let slot = self.residents.remove(key).map(|resident| resident.slot).or_else(|| self.free.pop())?;
        self.residents.insert(key, ResidentBrick { slot, cells, wished_frame });
        Some(slot)
    }

    pub(crate) fn remove(&mut self, key: BrickKey) {
        self.free.extend(self.residents.remove(key).map(|resident| resident.slot));
    }

    /// Takes a new shape, and tells `moved` each brick's old slot and its new one. The oldest bricks get none.
    pub(crate) fn reshape(&mut self, layout: PoolLayout, mut moved: impl FnMut(BrickKey, UVec3, Option<UVec3>)) {
        let mut old = std::mem::replace(
            self,
            Self { pinned: self.pinned, clip_slots: self.clip_slots, max_slots: self.max_slots, ..Self::new(layout) },
        );
        while let Some((key, resident)) = old.residents.pop_oldest() {
            let fits = old.residents.len() < layout.slot_count();
            moved(key, resident.slot, fits.then(|| self.insert(key, resident.cells, resident.wished_frame)).flatten());
        }
    }
}

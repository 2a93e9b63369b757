//! The CPU's copy of the multi-level page table: virtual texturing's indirection, from bricks to slots.
//!
//! The table is a tree of small pages, each of which covers two levels of the octree. Pages exist only on the way to
//! bricks that are wished for, so its size follows what is seen and not the volume.

pub mod layout;
mod lookup;
mod page;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use glam::UVec3;
use rustc_hash::FxHashMap;
use volpage_octree::{BrickId, Octree};
use volpage_paging_policy::{BrickKey, VolumeId};

use self::layout::{FEEDBACK_WORDS, FINER_BIT, PAGE_ENTRIES};
pub use self::lookup::{Lookup, Mapping, TableRoot};
pub(crate) use self::page::BrickNode;
use self::page::{TablePage, entry_index};
use crate::Plan;

/// Names a node while its page lives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct NodeId {
    page: u32,
    index: usize,
}

impl NodeId {
    pub(crate) fn page(self) -> u32 {
        self.page
    }
}

/// Where a walk towards a brick ended.
#[derive(Clone, Copy, Debug)]
pub(crate) enum WalkEnd {
    /// At the brick's own node.
    Found(NodeId),
    /// At the brick or an ancestor that needs no voxels.
    Empty(NodeId),
    /// At an ancestor that is good enough.
    Covered(NodeId),
    /// At an ancestor that has no page below it.
    Unmapped(NodeId),
}

impl WalkEnd {
    pub(crate) fn node_id(self) -> NodeId {
        let (Self::Found(node_id) | Self::Empty(node_id) | Self::Covered(node_id) | Self::Unmapped(node_id)) = self;
        node_id
    }
}

pub(crate) struct PageTable {
    /// Page 0 is never used, since 0 means "no page" in an entry.
    pages: Vec<Option<TablePage>>,
    capacity: usize,
    /// Unused page numbers, the lowest first, which keeps the feedback that is read back short.
    free: BinaryHeap<Reverse<u32>>,
    dirty: Vec<u32>,
    /// Pages that were idle when last listed, and the frame that they were last wished for. The oldest is last.
    victims: Vec<(u32, u64)>,
    /// The last frame in which no page could be freed.
    exhausted_frame: u64,
    /// The top pages that may be dropped: those of the layers of clips. With each, the frame of the last plan that
    /// changed any of the layer's pages.
    layer_roots: FxHashMap<VolumeId, (TableRoot, u64)>,
}

impl PageTable {
    /// All the room is reserved at once, so that updates do not allocate. What is never used is never touched.
    pub(crate) fn new(capacity: usize) -> Self {
        let mut pages = Vec::with_capacity(capacity);
        pages.push(None);
        let dirty = Vec::with_capacity(capacity);
        let victims = Vec::with_capacity(capacity);
        Self {
            pages,
            capacity,
            free: BinaryHeap::new(),
            dirty,
            victims,
            exhausted_frame: 0,
            layer_roots: FxHashMap::default(),
        }
    }

    pub(crate) fn capacity(&self) -> usize {
        self.capacity
    }

    /// One more than the highest page number so far.
    pub(crate) fn high_water(&self) -> usize {
        self.pages.len()
    }

    pub(crate) fn pages_in_use(&self) -> usize {
        self.pages.len() - 1 - self.free.len()
    }

    pub(crate) fn node(&self, node_id: NodeId) -> &BrickNode {
        &self.page(node_id.page).nodes[node_id.index]
    }

    /// A node to change. Its page goes into the next plan.
    pub(crate) fn node_mut(&mut self, node_id: NodeId) -> &mut BrickNode {
        self.mark_dirty(node_id.page);
        &mut self.page_mut(node_id.page).nodes[node_id.index]
    }

    pub(crate) fn key_at(&self, node_id: NodeId) -> BrickKey {
        self.page(node_id.page).key_at(node_id.index)
    }

    /// The nodes that share a page with the one at `node_id`.
    pub(crate) fn nodes_of_page(&self, node_id: NodeId) -> impl Iterator<Item = NodeId> + use<> {
        let first = usize::from(self.page(node_id.page).parent != 0);
        (first..PAGE_ENTRIES).map(move |index| NodeId { index, ..node_id })
    }

    /// Finds a brick's node whatever its ancestors are.
    pub(crate) fn find(&self, root: TableRoot, brick: BrickId) -> Option<NodeId> {
        match self.descend(root, brick, false) {
            WalkEnd::Found(node_id) => Some(node_id),
            _ => None,
        }
    }

    /// Walks towards a brick as a ray does.
    #[inline]
    pub(crate) fn walk(&self, root: TableRoot, brick: BrickId) -> WalkEnd {
        self.descend(root, brick, true)
    }

    #[inline]
    fn descend(&self, root: TableRoot, brick: BrickId, stop_at_empty: bool) -> WalkEnd {
        let mut number = root.page;
        let mut owner_level = root.level;
        loop {
            let page = self.page(number);
            let level = brick.level.max(owner_level - 2);
            let node_id = |level| NodeId { page: number, index: entry_index(owner_level, brick.ancestor(level)) };
            if stop_at_empty && page.ends_walks {
                for (level, node_id) in (level..=owner_level).rev().map(|level| (level, node_id(level))) {
                    match &page.nodes[node_id.index] {
                        node if node.is_empty() => return WalkEnd::Empty(node_id),
                        node if node.is_good_enough && level > brick.level => return WalkEnd::Covered(node_id),
                        _ => {}
                    }
                }
            }
            let deepest = node_id(level);
            match page.nodes[deepest.index].child {
                _ if level == brick.level => return WalkEnd::Found(deepest),
                0 => return WalkEnd::Unmapped(deepest),
                child => number = child,
            }
            owner_level = level;
        }
    }

    /// Sets what is known of a brick's values.
    pub(crate) fn set_node(&mut self, node_id: NodeId, node: BrickNode) {
        *self.node_mut(node_id) = node;
        self.page_mut(node_id.page).ends_walks |= node.ends_walks();
    }

    /// The pages from the node's upwards that have not been touched in this frame.
    pub(crate) fn untouched_pages(&self, node_id: NodeId, frame: u64) -> usize {
        let path = std::iter::successors(Some(self.page(node_id.page)), |page| {
            (page.parent != 0).then(|| self.page(page.parent))
        });
        path.take_while(|page| page.wished_frame < frame).count()
    }

    /// Keeps the node's page, and those above it, through this frame.
    pub(crate) fn touch(&mut self, node_id: NodeId, frame: u64) {
        let mut number = node_id.page;
        while number != 0 && self.page(number).wished_frame < frame {
            self.page_mut(number).wished_frame = frame;
            number = self.page(number).parent;
        }
    }

    /// Gives a volume its top page, which is never dropped. `dropped` gets the resident bricks of a page that goes to
    /// make room.
    pub(crate) fn add_volume(
        &mut self,
        volume: VolumeId,
        octree: &Octree,
        frame: u64,
        dropped: &mut impl FnMut(BrickKey),
    ) -> Option<TableRoot> {
        let level = octree.root().level.next_multiple_of(2).max(2);
        let page = self.allocate(BrickKey::new(volume, BrickId::new(level, UVec3::ZERO)), 0, frame, dropped)?;
        Some(TableRoot { page, level })
    }

    /// As [`add_volume`](Self::add_volume), for a top page that goes like any other once it is not wished for.
    pub(crate) fn add_layer(
        &mut self,
        layer: VolumeId,
        octree: &Octree,
        frame: u64,
        dropped: &mut impl FnMut(BrickKey),
    ) {
        let root = self.add_volume(layer, octree, frame, dropped);
        self.layer_roots.extend(root.map(|root| (layer, (root, frame))));
    }

    pub(crate) fn layer_root(&self, layer: VolumeId) -> Option<(TableRoot, u64)> {
        self.layer_roots.get(&layer).copied()
    }

    /// Makes sure that the node at `node_id` has a page below it, if it is of the kind that can, and returns a node in
    /// that page. `None` if it cannot have one, or if every page is wished for.
    pub(crate) fn open(&mut self, node_id: NodeId, frame: u64, dropped: &mut impl FnMut(BrickKey)) -> Option<NodeId> {
        let owner = self.key_at(node_id);
        if owner.brick.level == 0 || owner.brick.level + 2 != self.page(node_id.page).owner.brick.level {
            return None;
        }
        self.touch(node_id, frame);
        if self.node(node_id).child == 0 {
            self.node_mut(node_id).child = self.allocate(owner, node_id.page, frame, dropped)?;
            self.page_mut(node_id.page).child_pages += 1;
        }
        let below = NodeId { page: self.node(node_id).child, index: 1 };
        self.touch(below, frame);
        Some(below)
    }

    pub(crate) fn remove_volumes(&mut self, volumes: &Range<VolumeId>) {
        self.layer_roots.retain(|layer, _| !volumes.contains(layer));
        for (number, page) in self.pages.iter_mut().enumerate() {
            if page.take_if(|page| volumes.contains(&page.owner.volume)).is_some() {
                self.free.push(Reverse(number as u32));
            }
        }
    }

    /// Changes every node of some volumes.
    pub(crate) fn change_nodes(&mut self, volumes: impl Fn(VolumeId) -> bool, mut change: impl FnMut(&mut BrickNode)) {
        for number in 0..self.pages.len() {
            if let Some(page) = self.pages[number].as_mut().filter(|page| volumes(page.owner.volume)) {
                page.nodes.iter_mut().for_each(&mut change);
                page.ends_walks = page.nodes.iter().any(BrickNode::ends_walks);
                self.mark_dirty(number as u32);
            }
        }
    }

    /// The bricks of which a node knows anything.
    pub(crate) fn known_bricks(&self) -> impl Iterator<Item = BrickKey> {
        self.pages.iter().flatten().flat_map(|page| {
            page.nodes.iter().enumerate().filter(|(_, node)| node.is_known()).map(|(index, _)| page.key_at(index))
        })
    }

    /// Gives `marked` each brick that rays marked in `frame`, and whether they wanted its descendants.
    pub(crate) fn decode_feedback(&self, frame: u64, words: &[u32], mut marked: impl FnMut(BrickKey, bool)) {
        for (page, words) in self.pages.iter().zip(words.chunks(FEEDBACK_WORDS)) {
            let Some(page) = page.as_ref().filter(|page| page.created_frame <= frame) else { continue };
            for (word, &marks) in words.iter().enumerate().filter(|(_, marks)| **marks != 0) {
                for index in word * 8..(word * 8 + 8).min(PAGE_ENTRIES) {
                    let bits = (marks >> (index % 8 * 4)) & 15;
                    if bits != 0 {
                        marked(page.key_at(index), bits & FINER_BIT != 0);
                    }
                }
            }
        }
    }

    /// Puts the pages that have changed into the plan.
    pub(crate) fn flush(&mut self, plan: &mut Plan) {
        self.dirty.sort_unstable();
        for number in self.dirty.drain(..) {
            if let Some(page) = self.pages[number as usize].as_mut().filter(|page| page.dirty) {
                page.dirty = false;
                if let Some((_, changed)) = self.layer_roots.get_mut(&page.owner.volume) {
                    *changed = plan.frame();
                }
                plan.push_page(number as usize, page.encode().as_flattened());
            }
        }
    }

    fn allocate(
        &mut self,
        owner: BrickKey,
        parent: u32,
        frame: u64,
        dropped: &mut impl FnMut(BrickKey),
    ) -> Option<u32> {
        let number = match self.free.pop() {
            Some(Reverse(number)) => number,
            None if self.pages.len() < self.capacity => {
                self.pages.push(None);
                self.pages.len() as u32 - 1
            }
            None => self.evict(frame, dropped)?,
        };
        let nodes = [BrickNode::default(); PAGE_ENTRIES];
        let page = TablePage {
            owner,
            parent,
            nodes,
            child_pages: 0,
            created_frame: frame,
            wished_frame: frame,
            ends_walks: false,
            dirty: false,
        };
        self.pages[number as usize] = Some(page);
        self.mark_dirty(number);
        Some(number)
    }

    /// Drops the page that has been idle longest, and returns its number.
    fn evict(&mut self, frame: u64, dropped: &mut impl FnMut(BrickKey)) -> Option<u32> {
        while self.exhausted_frame < frame {
            let Some((number, wished_frame)) = self.victims.pop() else {
                self.list_victims(frame);
                continue;
            };
            let unchanged = |page: &mut TablePage| page.wished_frame == wished_frame && page.child_pages == 0;
            let Some(page) = self.pages[number as usize].take_if(unchanged) else { continue };
            let residents = page.nodes.iter().enumerate().filter(|(_, node)| node.is_resident());
            residents.for_each(|(index, _)| dropped(page.key_at(index)));
            if page.parent == 0 {
                self.layer_roots.remove(&page.owner.volume);
            } else {
                let index = entry_index(page.owner.brick.level + 2, page.owner.brick);
                self.node_mut(NodeId { page: page.parent, index }).child = 0;
                self.page_mut(page.parent).child_pages -= 1;
            }
            return Some(number);
        }
        None
    }

    /// Lists the idle pages in LRU order. One list serves many evictions. A page is never older than one below it, so
    /// leaves come first.
    fn list_victims(&mut self, frame: u64) {
        let pages = self.pages.iter().enumerate().filter_map(|(number, page)| Some((number as u32, page.as_ref()?)));
        let may_go = |page: &TablePage| page.parent != 0 || self.layer_roots.contains_key(&page.owner.volume);
        let idle = pages.filter(|(_, page)| may_go(page) && page.wished_frame < frame);
        self.victims.extend(idle.map(|(number, page)| (number, page.wished_frame)));
        let level = |number: u32| self.pages[number as usize].as_ref().map(|page| page.owner.brick.level);
        self.victims.sort_unstable_by_key(|&(number, wished_frame)| Reverse((wished_frame, level(number), number)));
        if self.victims.is_empty() {
            self.exhausted_frame = frame;
        }
    }

    fn mark_dirty(&mut self, number: u32) {
        if !std::mem::replace(&mut self.page_mut(number).dirty, true) {
            self.dirty.push(number);
        }
    }

    fn page(&self, number: u32) -> &TablePage {
        self.pages[number as usize].as_ref().expect("a node id outlived its page")
    }

    fn page_mut(&mut self, number: u32) -> &mut TablePage {
        self.pages[number as usize].as_mut().expect("a node id outlived its page")
    }
}

//! The numbers that a shader needs to read the page table and write feedback. See `docs/page-table.md`.

/// A page has an entry for the brick that owns it, its 8 children and its 64 grandchildren.
pub const PAGE_ENTRIES: usize = 73;
/// Each entry is two words.
pub const PAGE_WORDS: usize = 2 * PAGE_ENTRIES;
/// Where the entries 0, 1 and 2 levels below the owner start in a page.
pub const FIRST_ENTRY: [usize; 3] = [0, 1, 9];

/// In an entry's first word: the page of this brick's descendants, or 0.
pub const CHILD_MASK: u32 = (1 << 20) - 1;
/// In an entry's first word: five bits for the level of the brick that it maps to.
pub const LEVEL_SHIFT: u32 = 20;
/// In an entry's first word: two bits, 0 unless the brick is invisible, and then 1 more than the number of levels up
/// to its coarsest invisible ancestor in the page.
pub const HIDDEN_SHIFT: u32 = 25;
/// In an entry's first word: the second word is a slot, with ten bits for each of x, y and z.
pub const SLOT_BIT: u32 = 1 << 27;
/// In an entry's first word: the second word is the `f32` stored value of every voxel, at every finer level too.
pub const UNIFORM_BIT: u32 = 1 << 28;
/// In an entry's first word: the slot's cells hold distances for the present transfer function.
pub const CELLS_BIT: u32 = 1 << 29;
/// In an entry's first word: the slot's brick is good enough for every finer level too, so a walk ends here.
pub const ENOUGH_BIT: u32 = 1 << 30;
/// In an entry's first word: the brick or an ancestor in the page is good enough, but not resident. What the walk
/// finds may be drawn meanwhile, but is not the exact picture.
pub const AWAITED_BIT: u32 = 1 << 31;

/// The feedback for a page has four bits for each entry, eight entries to a word.
pub const FEEDBACK_WORDS: usize = PAGE_ENTRIES.div_ceil(8);
/// In an entry's feedback: a ray wanted this brick.
pub const WANTED_BIT: u32 = 1;
/// In an entry's feedback: a ray wanted a descendant, and the entry has no page for it.
pub const FINER_BIT: u32 = 2;

/// The voxels along a cell.
pub const CELL_EDGE: u32 = 4;

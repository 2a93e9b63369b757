//! The bytes of a `.vpg` file, as `docs/format.md` gives them.

mod bytes;
mod extent;
mod header;
mod index;
mod metadata;
mod node;
mod page;
mod payload;

pub(crate) use extent::FileExtent;
pub(crate) use header::FileHeader;
pub(crate) use index::{BrickIndex, PAGE_EDGE, cell_in_page, level_depth, table_depth};
pub(crate) use metadata::FileMetadata;
pub(crate) use node::WaveletNode;
pub(crate) use page::{EntryPage, IndexEntry, PAGE_ENTRIES};
pub(crate) use payload::{PayloadEncoder, read_blocks, read_payload};

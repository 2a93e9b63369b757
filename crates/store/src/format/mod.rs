//! The bytes of a `.vpg` file, as `docs/format.md` gives them.

mod bytes;
mod extent;
mod header;
mod index;
mod metadata;
mod node;
mod page;
mod payload;

pub(crate) use extent::Extent;
pub(crate) use header::Header;
pub(crate) use index::{Index, PAGE_EDGE, cell_in_page, level_depth, table_depth};
pub(crate) use metadata::Metadata;
pub(crate) use node::Node;
pub(crate) use page::{Entry, PAGE_ENTRIES, Page};
pub(crate) use payload::{PayloadEncoder, read_blocks, read_payload};

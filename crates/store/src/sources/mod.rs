mod editable;
mod memory;
mod procedural;
mod read_ahead;
mod voxels;
mod vpg_file;

pub use editable::EditableSource;
pub use memory::MemorySource;
pub use procedural::ProceduralSource;
pub use voxels::SourceVoxels;
pub use vpg_file::VpgFile;

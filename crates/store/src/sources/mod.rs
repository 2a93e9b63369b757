mod memory;
mod procedural;
mod vpg_file;

pub use memory::MemorySource;
pub use procedural::ProceduralSource;
pub use vpg_file::VpgFile;

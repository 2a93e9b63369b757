//! OpenVDB files and sequences of them.

mod archive;
mod topology;
mod transform;
mod tree;
mod value_type;
mod values;

use self::archive::{MAGIC, VdbFile};
use super::{InputFormat, Opener, grids, split_name};

pub(super) const FORMAT: InputFormat = InputFormat {
    name: "OpenVDB",
    matches_content: |head| head.starts_with(MAGIC),
    matches_name: |path| split_name(path).1 == "vdb",
    open: Opener::Sequence(|first, paths, context| {
        grids::open(Box::new(|path| Ok(Box::new(VdbFile::open(path)?))), first, paths, context)
    }),
};

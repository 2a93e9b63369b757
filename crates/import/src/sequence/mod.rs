//! Inputs that have a file for each frame.

mod files;
mod numbering;
mod stack;

pub(crate) use self::files::files;
pub(crate) use self::stack::stack;

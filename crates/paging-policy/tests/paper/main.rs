//! The parts against the Octreemizer paper's own examples, and the text of traces.

mod figures;
mod stored;
mod traces;

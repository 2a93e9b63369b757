//! The volpage command.
fn main() {}

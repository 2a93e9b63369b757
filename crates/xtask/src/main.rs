//! Set-up, tests and benchmarks for the volpage workspace.
fn main() {}

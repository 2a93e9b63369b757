use std::ops::ControlFlow;

/// What a progress callback returns: `()` to always go on, or a [`ControlFlow`] whose `Break` cancels the work.
///
/// Every such callback gets the share that is done, from 0 to 1. Cancelled work fails with its error's `Cancelled`, and
/// leaves the files that it would have written as they were.
pub trait Proceed {
    /// Whether to go on.
    fn proceeds(self) -> bool;
}

impl Proceed for () {
    fn proceeds(self) -> bool {
        true
    }
}

impl Proceed for ControlFlow<()> {
    fn proceeds(self) -> bool {
        self.is_continue()
    }
}

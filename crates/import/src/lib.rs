//! Foreign volume formats for volpage.

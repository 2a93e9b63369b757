//! volpage

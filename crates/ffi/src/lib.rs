//! A C ABI over the volpage pager, for engines on Vulkan, Direct3D 12 or Metal. The header is `include/volpage.h`, and
//! `docs/c-api.md` explains it. Rust programs should use the `volpage` crate.
//!
//! ```
//! use std::mem::MaybeUninit;
//! use volpage_ffi::*;
//!
//! let mut pager = MaybeUninit::uninit();
//! // SAFETY: The options may be null, and a call that succeeds has written the handle.
//! unsafe {
//!     assert_eq!(volpage_pager_create(std::ptr::null(), Some(&mut pager)), VOLPAGE_OK);
//!     volpage_pager_destroy(pager.assume_init());
//! }
//! ```
//!
//! # Safety
//! One contract holds for every function. A pointer is null, or else aligned and valid for the call: for as many bytes
//! as its `size` says, for as many items as its count says, or up to its NUL. The same goes for pointers inside
//! structs. A handle has come from this library, and is not destroyed before the call returns.

#![expect(unsafe_code, reason = "it is the C ABI")]
#![expect(clippy::missing_safety_doc, reason = "the crate's one contract is on its front page and in the header")]

mod callbacks;
mod clips;
mod constants;
mod demand;
mod pager;
mod plan;
mod pointers;
mod remote;
mod reports;
mod source;
mod status;
mod volumes;

pub use callbacks::*;
pub use clips::*;
pub use constants::*;
pub use demand::*;
pub use pager::*;
pub use plan::*;
pub use remote::*;
pub use reports::*;
pub use source::*;
pub use status::*;
pub use volumes::*;

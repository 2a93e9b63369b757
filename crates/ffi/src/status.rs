//! Status codes and error messages.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

use volpage::{PagerError, SourceError, SourceErrorKind};

/// `VOLPAGE_OK`, or a `VOLPAGE_ERROR_`. Later versions may add errors.
pub type VolpageStatus = i32;

/// The call did what it says.
pub const VOLPAGE_OK: VolpageStatus = 0;
/// An argument is null or out of range.
pub const VOLPAGE_ERROR_ARGUMENT: VolpageStatus = 1;
/// The pager has no volume, clip, player or probe of that id.
pub const VOLPAGE_ERROR_UNKNOWN_ID: VolpageStatus = 2;
/// A budget or the GPU's limits are too small. The message names the least budget that works.
pub const VOLPAGE_ERROR_BUDGET: VolpageStatus = 3;
/// Data could not be reached, or the system refused a thread. Trying again may help.
pub const VOLPAGE_ERROR_IO: VolpageStatus = 4;
/// Data is cut short, fails its checksum or contradicts itself.
pub const VOLPAGE_ERROR_DAMAGED: VolpageStatus = 5;
/// Data or a struct is of a format or version that this library does not know.
pub const VOLPAGE_ERROR_UNSUPPORTED: VolpageStatus = 6;
/// The library has a bug. A pager that this happened in is poisoned.
pub const VOLPAGE_ERROR_PANIC: VolpageStatus = 7;
/// An earlier call on this pager panicked. It can only be destroyed.
pub const VOLPAGE_ERROR_POISONED: VolpageStatus = 8;

thread_local!(static LAST_ERROR: RefCell<CString> = RefCell::default());

/// Why this thread's last failed call failed, in UTF-8. It is never null, and lasts until the thread's next failure.
#[unsafe(no_mangle)]
pub extern "C" fn volpage_last_error() -> *const c_char {
    LAST_ERROR.try_with(|message| message.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

pub(crate) struct CallError {
    status: VolpageStatus,
    message: String,
}

pub(crate) type Result<T = ()> = std::result::Result<T, CallError>;

impl CallError {
    pub(crate) fn new(status: VolpageStatus, message: impl Display) -> Self {
        Self { status, message: message.to_string() }
    }

    pub(crate) fn argument(message: impl Display) -> Self {
        Self::new(VOLPAGE_ERROR_ARGUMENT, message)
    }

    pub(crate) fn null(name: &str) -> Self {
        Self::argument(format_args!("`{name}` is null"))
    }

    pub(crate) fn unknown(kind: &str, id: u64) -> Self {
        Self::new(VOLPAGE_ERROR_UNKNOWN_ID, format_args!("the pager has no {kind} {id}"))
    }
}

pub(crate) fn status_of(error: &SourceError) -> VolpageStatus {
    match error.kind() {
        SourceErrorKind::Io => VOLPAGE_ERROR_IO,
        SourceErrorKind::Unsupported => VOLPAGE_ERROR_UNSUPPORTED,
        SourceErrorKind::OutOfRange => VOLPAGE_ERROR_ARGUMENT,
        _ => VOLPAGE_ERROR_DAMAGED,
    }
}

impl From<SourceError> for CallError {
    fn from(error: SourceError) -> Self {
        Self::new(status_of(&error), error)
    }
}

impl From<PagerError> for CallError {
    fn from(error: PagerError) -> Self {
        let status = match error {
            PagerError::Budget { .. } | PagerError::TooManyVolumes(_) => VOLPAGE_ERROR_BUDGET,
            PagerError::UnknownVolume(_) | PagerError::UnknownClip(_) | PagerError::UnknownPlayer(_) => {
                VOLPAGE_ERROR_UNKNOWN_ID
            }
            PagerError::Thread(_) => VOLPAGE_ERROR_IO,
            _ => VOLPAGE_ERROR_ARGUMENT,
        };
        Self::new(status, error)
    }
}

pub(crate) fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', " ")).unwrap_or_default()
}

/// Runs the body of a C function, so that neither its error nor its panic goes further than a status.
pub(crate) fn guard(body: impl FnOnce() -> Result) -> VolpageStatus {
    // What a panic leaves half done is behind a pager's mutex, which the panic poisons.
    let outcome = catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|panic| {
        let cause = panic.downcast_ref::<&str>().copied().or(panic.downcast_ref::<String>().map(String::as_str));
        Err(CallError::new(
            VOLPAGE_ERROR_PANIC,
            format_args!("volpage panicked: {}", cause.unwrap_or("no cause given")),
        ))
    });
    let Err(CallError { status, message }) = outcome else { return VOLPAGE_OK };
    // Storing the message fails only while the thread ends, when nobody can ask for it any more.
    _ = LAST_ERROR.try_with(|last| last.replace(c_string(&message)));
    status
}

//! Reading and writing the caller's memory.

use std::ffi::{CStr, c_char};

use crate::status::{CallError, Result};
use crate::*;

/// A struct whose `size` is beyond this limit never had it set.
const MAX_BYTES: usize = 4096;

/// A struct to which later versions may add fields at the end.
///
/// # Safety
/// It is `repr(C)`, its first field is its size as a `usize`, and any bits are valid in every field, but that a
/// callback is null or a function. Its default is all zeros.
pub(crate) unsafe trait Growable: Copy + Default {}

macro_rules! growable {
    ($($name:ident),*) => {$(
        const _: () = assert!(std::mem::offset_of!($name, size) == 0);
        // SAFETY: Each is `repr(C)`, derives its default, and holds only numbers, raw pointers and optional callbacks.
        unsafe impl Growable for $name {}
    )*};
}

growable!(VolpageBudgets, VolpageGpuLimits, VolpagePagerOptions, VolpagePagerInfo, VolpageStats, VolpageEvent);
growable!(VolpageSourceInfo, VolpageChannel, VolpageCallbacks, VolpageLocation, VolpagePlayhead, VolpageShowing);
growable!(VolpageView, VolpageViewpoint, VolpageProbe, VolpageRoi, VolpageHttpOptions);
growable!(VolpagePlan, VolpagePoolChange, VolpageUpload, VolpageCellWrite, VolpagePageWrite);

/// # Safety
/// `pointer` is null, or points to a struct that starts with its size.
unsafe fn size_at<T: Growable>(pointer: *const T, name: &str) -> Result<usize> {
    // SAFETY: By the caller's promise there is a `usize` there, unless it is null.
    let size = *unsafe { pointer.cast::<usize>().as_ref() }.ok_or_else(|| CallError::null(name))?;
    if size == 0 || size > MAX_BYTES || !size.is_multiple_of(size_of::<usize>()) {
        return Err(CallError::argument(format_args!("`{name}` has a size of {size}: set it to the struct's sizeof")));
    }
    Ok(size)
}

/// Copies a struct of any version. Fields that it lacks are zero, and those that this library lacks must be.
///
/// # Safety
/// `pointer` is null, or valid for reads of the size that it starts with.
pub(crate) unsafe fn read<T: Growable>(pointer: *const T, name: &str) -> Result<T> {
    // SAFETY: The caller's promise is the same.
    let size = unsafe { size_at(pointer, name) }?;
    let known = size.min(size_of::<T>());
    let mut value = T::default();
    // SAFETY: Both have at least `known` bytes, and whatever they are, they are valid in a `Growable`.
    unsafe { std::ptr::copy_nonoverlapping(pointer.cast::<u8>(), (&raw mut value).cast(), known) };
    // SAFETY: These bytes are the rest of the caller's struct, and no version has padding.
    let unknown = unsafe { std::slice::from_raw_parts(pointer.cast::<u8>().add(known), size - known) };
    if unknown.iter().any(|&byte| byte != 0) {
        let cause = format_args!("`{name}` sets a field that this volpage does not know: use a newer volpage");
        return Err(CallError::new(VOLPAGE_ERROR_UNSUPPORTED, cause));
    }
    Ok(value)
}

/// As [`read`], where null stands for all zeros.
///
/// # Safety
/// As for [`read`].
pub(crate) unsafe fn read_or_default<T: Growable>(pointer: *const T, name: &str) -> Result<T> {
    // SAFETY: The caller's promise is the same.
    if pointer.is_null() { Ok(T::default()) } else { unsafe { read(pointer, name) } }
}

/// Copies an array of structs, which are as far apart as the first one's size says.
///
/// # Safety
/// `first` is null, or valid for reads of `count` times the size that it starts with.
pub(crate) unsafe fn read_each<T: Growable>(first: *const T, count: usize, name: &str) -> Result<Vec<T>> {
    let read = |index: usize| {
        // SAFETY: The array has an item of that stride at `index`, and it is not read unless its size is the stride.
        unsafe {
            let stride = size_at(first, name)?;
            let item = first.byte_add(index * stride);
            if size_at(item, name)? == stride {
                read(item, name)
            } else {
                Err(CallError::argument(format_args!("`{name}` differ in size")))
            }
        }
    };
    (0..count).map(read).collect()
}

/// The caller's struct for a result. It is checked before the call does anything, so that no result is lost.
pub(crate) struct OutStruct<T> {
    pointer: *mut T,
    size: usize,
}

impl<T: Growable> OutStruct<T> {
    /// # Safety
    /// `pointer` is null, or valid for reads and writes of the size that it starts with, for as long as the answer
    /// lives.
    pub(crate) unsafe fn new(pointer: *mut T, name: &str) -> Result<Self> {
        // SAFETY: The caller's promise covers the pointer.
        Ok(Self { pointer, size: unsafe { size_at(pointer, name) }? })
    }

    /// Fills as much as the caller has room for, with zeros past what this library knows. The size stays.
    pub(crate) fn write(self, value: T) -> Result {
        let first = size_of::<usize>();
        let known = self.size.min(size_of::<T>());
        let bytes = self.pointer.cast::<u8>();
        // SAFETY: `new` was promised `size` bytes, which is at least `first`, and `value` has at least `known`.
        unsafe {
            std::ptr::copy_nonoverlapping((&raw const value).cast::<u8>().add(first), bytes.add(first), known - first);
            bytes.add(known).write_bytes(0, self.size - known);
        }
        Ok(())
    }
}

/// Borrows a C array. An empty one may be null.
///
/// # Safety
/// `first` is null, or valid for reads of `count` items for as long as the slice is used.
pub(crate) unsafe fn array<'a, T>(first: *const T, count: usize, name: &str) -> Result<&'a [T]> {
    match count {
        0 => Ok(&[]),
        _ if first.is_null() => Err(CallError::null(name)),
        _ if count > isize::MAX as usize / size_of::<T>() => {
            Err(CallError::argument(format_args!("`{name}` cannot have {count} items")))
        }
        // SAFETY: The array is not null or too long, and the caller has promised the rest.
        _ => Ok(unsafe { std::slice::from_raw_parts(first, count) }),
    }
}

/// # Safety
/// `text` is null, or ends with a NUL and lasts for as long as the result is used.
pub(crate) unsafe fn string<'a>(text: *const c_char) -> Option<&'a CStr> {
    // SAFETY: The pointer is not null, and the caller has promised the rest.
    (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) })
}

pub(crate) fn required<T>(argument: Option<T>, name: &str) -> Result<T> {
    argument.ok_or_else(|| CallError::null(name))
}

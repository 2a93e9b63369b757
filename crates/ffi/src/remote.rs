//! A `.vpg` file on a web server.

use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;
use std::sync::{Arc, Mutex, PoisonError};

use volpage::VpgFile;

use crate::pointers::{array, read_or_default, required, string};
use crate::status::{CallError, Result, guard};
use crate::{VolpageSource, VolpageStatus};

/// HTTP headers' names and values, which the host may replace while loader threads use them.
pub(crate) type HttpHeaders = Arc<Mutex<Vec<(String, String)>>>;

/// How to reach a file on a web server. All zeros are the defaults.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct VolpageHttpOptions {
    /// The `sizeof` of this struct.
    pub size: usize,
    /// HTTP headers, each as "Name: value". They go with every request to the address's own scheme, host and port.
    pub headers: *const *const c_char,
    /// The number of `headers`.
    pub header_count: usize,
    /// Null, or PEM text of certificates to trust beside the system's.
    pub root_certificates: *const c_char,
    /// How long to wait for the server. 0 is 10 s to connect and 15 s for a reply.
    pub timeout_milliseconds: u32,
    /// The most tries for one read. 0 is 6.
    pub tries: u32,
}

/// # Safety
/// `first` is null, or points to `count` pointers that are each null or a string.
unsafe fn read_headers(first: *const *const c_char, count: usize) -> Result<Vec<(String, String)>> {
    let parse = |(index, &line): (usize, &*const c_char)| {
        // SAFETY: The caller's promise covers each string.
        let parts = unsafe { string(line) }.and_then(|line| line.to_str().ok()?.split_once(':'));
        let (name, value) =
            parts.ok_or_else(|| CallError::argument(format_args!("`headers[{index}]` is not \"Name: value\"")))?;
        Ok((name.trim().to_owned(), value.to_owned()))
    };
    // SAFETY: The caller's promise covers the array.
    unsafe { array(first, count, "headers") }?.iter().enumerate().map(parse).collect()
}

#[cfg(feature = "http")]
fn open(url: &str, given: &VolpageHttpOptions, roots: Option<&CStr>, headers: HttpHeaders) -> Result<VpgFile> {
    let mut options = volpage::HttpOptions::default()
        .with_fresh_headers(move || Ok(headers.lock().unwrap_or_else(PoisonError::into_inner).clone()));
    if let Some(roots) = roots {
        options = options.with_root_certificates(roots.to_bytes());
    }
    if given.timeout_milliseconds > 0 {
        options = options.with_timeout(std::time::Duration::from_millis(given.timeout_milliseconds.into()));
    }
    options.retries = given.tries.checked_sub(1).unwrap_or(options.retries);
    Ok(VpgFile::open_url(url, &options)?)
}

#[cfg(not(feature = "http"))]
fn open(_: &str, _: &VolpageHttpOptions, _: Option<&CStr>, _: HttpHeaders) -> Result<VpgFile> {
    Err(CallError::new(crate::VOLPAGE_ERROR_UNSUPPORTED, "this volpage was built without its `http` feature"))
}

/// Opens a `.vpg` file at an http or https address, in UTF-8. `options` may be null. It waits for the server, and so
/// does `volpage_add_volume`, but `volpage_update` never does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_source_open_url(
    url: *const c_char,
    options: *const VolpageHttpOptions,
    source: Option<&mut MaybeUninit<*mut VolpageSource>>,
) -> VolpageStatus {
    guard(|| {
        let handle = required(source, "source")?.write(std::ptr::null_mut());
        // SAFETY: The crate's contract covers the pointers.
        let (url, options) = unsafe { (required(string(url), "url")?, read_or_default(options, "options")?) };
        // SAFETY: The crate's contract covers pointers inside structs too.
        let (headers, roots) =
            unsafe { (read_headers(options.headers, options.header_count)?, string(options.root_certificates)) };
        let url = url.to_str().map_err(|_| CallError::argument("`url` is not UTF-8"))?;
        let headers = HttpHeaders::new(headers.into());
        let file = open(url, &options, roots, headers.clone())?;
        *handle = VolpageSource::create(Arc::new(file), None, Some(headers))?;
        Ok(())
    })
}

/// Replaces all the headers of a source that was opened by its address, such as when a token expires. Each is
/// "Name: value". It waits for nothing. One that HTTP does not allow fails the reads that follow.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn volpage_source_set_headers(
    source: Option<&VolpageSource>,
    headers: *const *const c_char,
    count: usize,
) -> VolpageStatus {
    guard(|| {
        let VolpageSource { bricks, headers: held, .. } = required(source, "source")?;
        let held =
            held.as_ref().ok_or_else(|| CallError::argument(format_args!("{}: it is on no server", bricks.name())))?;
        // SAFETY: The crate's contract covers the pointers.
        *held.lock().unwrap_or_else(PoisonError::into_inner) = unsafe { read_headers(headers, count) }?;
        Ok(())
    })
}

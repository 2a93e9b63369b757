//! A file on a web server, read by range requests. `docs/remote.md` describes what it does.

mod address;
mod client;
mod connections;
mod options;
mod proxy;
mod reply;
mod retry;

use std::{fmt, io};

use self::address::Address;
use self::client::RangeClient;
pub use self::options::HttpOptions;
use self::reply::FileVersion;
use self::retry::{PROGRESS_BYTES, RetryPolicy};
use crate::error::UnnamedError;
use crate::format::FileHeader;
use crate::{SourceError, Storage, VpgFile};

/// Whole replies shorter than this would take too many requests.
const MIN_CAP_BYTES: usize = 1024;

/// A file on any web server that answers range requests. [`VpgFile::open_url`] is the short way to use it.
///
/// A read waits for the server, through time-outs and retries. Once one has failed for good, the others fail at once
/// for a while, and then one at a time finds out whether the server is back.
pub struct HttpStorage {
    name: String,
    client: RangeClient,
    retries: RetryPolicy,
    read_ahead_bytes: u64,
    version: FileVersion,
    /// The request that finds the file's size also brings its header.
    start: Vec<u8>,
}

impl HttpStorage {
    /// Asks for the first bytes of the file at an `http` or `https` address, and notes its version.
    pub fn open(url: &str, options: &HttpOptions) -> Result<Self, SourceError> {
        let name = Self::name_of(url);
        let named = |fault: UnnamedError| fault.named(&name);
        let client = Address::parse(url).and_then(|address| RangeClient::new(address, options)).map_err(named)?;
        let retries = RetryPolicy::new(options);
        let mut start = vec![0; FileHeader::BYTES];
        let mut version = None;
        let opened = retries.run(|| {
            let mut reply = client.get(0..FileHeader::BYTES as u64, None)?;
            let length = reply.read(&mut start, &mut 0)?;
            if (length as u64) < reply.version.size.min(FileHeader::BYTES as u64) {
                return Err(reply::cut_short());
            }
            start.truncate(length);
            version = Some(reply.version);
            Ok(())
        });
        opened.map_err(named)?;
        let version = version.expect("the try that succeeded has set it");
        Ok(Self { name, client, retries, read_ahead_bytes: options.read_ahead_bytes, version, start })
    }

    /// Whether `text` starts with `http://` or `https://`, in any letter case.
    #[doc(hidden)]
    pub fn is_url(text: &str) -> bool {
        address::split_scheme(text).is_some()
    }

    /// An address as messages give it: without the user, the password and the query, which may be secret.
    #[doc(hidden)]
    pub fn name_of(url: &str) -> String {
        Address::parse(url).map_or_else(|_| "the address".to_owned(), |address| address.to_string())
    }

    /// The [name of](Self::name_of) the file's address.
    pub fn name(&self) -> &str {
        &self.name
    }
}

impl Storage for HttpStorage {
    fn size(&self) -> io::Result<u64> {
        Ok(self.version.size)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let end = offset.checked_add(buffer.len() as u64).filter(|&end| end <= self.version.size);
        let end = end.ok_or(io::ErrorKind::UnexpectedEof)?;
        if buffer.is_empty() {
            return Ok(());
        }
        if end <= self.start.len() as u64 {
            return self.start.read_at(offset, buffer);
        }
        // A further try asks only for what is missing.
        let mut filled = 0;
        let read = self.retries.run(|| {
            let mut reply = self.client.get(offset + filled as u64..end, Some(&self.version))?;
            let before = filled;
            let read = reply.read(&mut buffer[before..], &mut filled);
            match read {
                Ok(_) if filled == buffer.len() => Ok(()),
                // Some servers cap their ranges.
                Ok(bytes) => Err(reply::cut_short().after_bytes(bytes, MIN_CAP_BYTES)),
                Err(error) => Err(error.after_bytes(filled - before, PROGRESS_BYTES)),
            }
        });
        read.map_err(io::Error::other)
    }

    fn read_ahead_bytes(&self) -> Option<u64> {
        Some(self.read_ahead_bytes)
    }
}

impl fmt::Debug for HttpStorage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("HttpStorage").field("name", &self.name).finish_non_exhaustive()
    }
}

impl VpgFile {
    /// Opens a file on a web server, with two requests. It waits for them, so keep it off the thread that draws.
    ///
    /// ```no_run
    /// use volpage_store::{HttpOptions, VpgFile};
    ///
    /// let options = HttpOptions::default().with_header("Authorization", "Bearer 123");
    /// let file = VpgFile::open_url("https://example.org/head.vpg", &options)?;
    /// # Ok::<(), volpage_store::SourceError>(())
    /// ```
    pub fn open_url(url: &str, options: &HttpOptions) -> Result<Self, SourceError> {
        let storage = HttpStorage::open(url, options)?;
        Self::from_storage(storage.name.clone(), storage)
    }
}

/// The start of a server's text in quotes, with everything that could steer a terminal escaped.
fn quoted(text: &[u8]) -> String {
    const MAX_BYTES: usize = 100;
    let shown = text[..text.len().min(MAX_BYTES)].escape_ascii().to_string().replace("\\\"", "\"");
    format!("'{shown}'{}", if text.len() > MAX_BYTES { "..." } else { "" })
}

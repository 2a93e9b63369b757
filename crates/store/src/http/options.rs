use std::sync::Arc;
use std::time::Duration;
use std::{fmt, io};

use ureq::http::{HeaderMap, HeaderName, HeaderValue};

use crate::error::UnnamedError;

/// With one of these from the host, a reply would no longer be the bytes that were asked for.
const OWN_HEADERS: [&str; 5] = ["range", "if-range", "accept-encoding", "content-length", "transfer-encoding"];

type FreshHeaders = dyn Fn() -> io::Result<Vec<(String, String)>> + Send + Sync;

/// How to reach a file on a web server.
#[derive(Clone)]
#[non_exhaustive]
pub struct HttpOptions {
    /// The time-out for finding the server's address, and again for connecting, with the TLS handshake. 10 s by
    /// default.
    pub connect_timeout: Duration,
    /// The time-out for the head of a reply, and for each 16 KiB of its body. 15 s by default.
    pub timeout: Duration,
    /// The further tries after a failure that may pass, of which only one follows a time-out. 5 by default.
    pub retries: u32,
    /// The pause before the first further try, which then doubles. 100 ms by default.
    pub retry_pause: Duration,
    /// The memory for payloads that arrive in merged requests. 32 MiB by default, and 0 merges none.
    pub read_ahead_bytes: u64,
    headers: Vec<(String, String)>,
    fresh_headers: Option<Arc<FreshHeaders>>,
    pub(super) root_certificates: Vec<Vec<u8>>,
}

impl Default for HttpOptions {
    fn default() -> Self {
        Self {
            connect_timeout: Duration::from_secs(10),
            timeout: Duration::from_secs(15),
            retries: 5,
            retry_pause: Duration::from_millis(100),
            read_ahead_bytes: 32 << 20,
            headers: Vec::new(),
            fresh_headers: None,
            root_certificates: Vec::new(),
        }
    }
}

impl HttpOptions {
    /// Adds a header to every request. Like all the host's headers, it goes only to the scheme, host and port of the
    /// address that was opened, and its value is in no message.
    #[must_use]
    pub fn with_header(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.headers.push((name.into(), value.into()));
        self
    }

    /// Asks `headers` before each request, for tokens that expire. They replace fixed ones of the same name. It runs
    /// on the threads that read, several at once, and may block. Its error fails the read.
    #[must_use]
    pub fn with_fresh_headers(
        self,
        headers: impl Fn() -> io::Result<Vec<(String, String)>> + Send + Sync + 'static,
    ) -> Self {
        Self { fresh_headers: Some(Arc::new(headers)), ..self }
    }

    /// Trusts the certificates in this PEM text, beside the system's.
    #[must_use]
    pub fn with_root_certificates(mut self, pem: impl Into<Vec<u8>>) -> Self {
        self.root_certificates.push(pem.into());
        self
    }

    /// Sets both time-outs.
    #[must_use]
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { connect_timeout: timeout, timeout, ..self }
    }

    /// Sets the number of further tries, and the pause before the first.
    #[must_use]
    pub fn with_retries(self, retries: u32, retry_pause: Duration) -> Self {
        Self { retries, retry_pause, ..self }
    }

    /// Sets the memory for merged requests.
    #[must_use]
    pub fn with_read_ahead_bytes(self, read_ahead_bytes: u64) -> Self {
        Self { read_ahead_bytes, ..self }
    }

    /// The host's headers for one request.
    pub(super) fn headers(&self) -> Result<HeaderMap, UnnamedError> {
        let mut headers = checked(&self.headers)?;
        if let Some(fresh) = &self.fresh_headers {
            let fresh = fresh()
                .map_err(|error| UnnamedError::unreachable(format_args!("the host gave no headers: {error}")))?;
            headers.extend(checked(&fresh)?);
        }
        Ok(headers)
    }
}

fn checked(given: &[(String, String)]) -> Result<HeaderMap, UnnamedError> {
    let mut headers = HeaderMap::new();
    for (number, (name, value)) in (1..).zip(given) {
        // A bad name may be a misplaced value, so it is not shown either.
        let name = HeaderName::try_from(name).map_err(|_| {
            UnnamedError::out_of_range(format_args!("the name of header {number} is not valid in HTTP"))
        })?;
        if OWN_HEADERS.contains(&name.as_str()) {
            return Err(UnnamedError::out_of_range(format_args!("the header {name} is not the host's to set")));
        }
        let value = HeaderValue::try_from(value.trim()).ok().filter(|value| value.as_bytes().is_ascii());
        let mut value = value.ok_or_else(|| {
            UnnamedError::out_of_range(format_args!(
                "the value of the header {name} is not one line of printable ASCII"
            ))
        })?;
        value.set_sensitive(true);
        headers.try_append(name, value).map_err(|_| UnnamedError::out_of_range("there are too many headers"))?;
    }
    Ok(headers)
}

impl fmt::Debug for HttpOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("HttpOptions")
            .field("connect_timeout", &self.connect_timeout)
            .field("timeout", &self.timeout)
            .field("retries", &self.retries)
            .field("retry_pause", &self.retry_pause)
            .field("read_ahead_bytes", &self.read_ahead_bytes)
            .finish_non_exhaustive()
    }
}

//! Validates a server's reply before any of it is used.

use std::io::{self, Read};
use std::ops::Range;
use std::time::{Duration, Instant, SystemTime};

use ureq::http::header::{CONTENT_ENCODING, CONTENT_RANGE, CONTENT_TYPE, ETAG, LAST_MODIFIED, RETRY_AFTER};
use ureq::http::{HeaderMap, HeaderValue, Response, StatusCode};
use ureq::{Body, BodyReader, Error, Timeout};

use super::quoted;
use super::retry::{PROGRESS_BYTES, RequestError};
use crate::error::UnnamedError;

/// What tells one state of the file from another.
///
/// Replies are compared with it. `If-Match` would leave that to the server, but fails for every weak tag.
pub(super) struct FileVersion {
    pub(super) size: u64,
    tag: Option<HeaderValue>,
    modified: Option<HeaderValue>,
}

impl FileVersion {
    fn of(size: u64, headers: &HeaderMap) -> Self {
        Self { size, tag: headers.get(ETAG).cloned(), modified: headers.get(LAST_MODIFIED).cloned() }
    }

    fn check(&self, now: &Self) -> Result<(), UnnamedError> {
        if self.size != now.size {
            return Err(changed(format!("it had {} bytes and has {}", self.size, now.size)));
        }
        // Caches may weaken a tag. A date counts only where there is no tag, since mirrors differ in their dates.
        let (name, old, new) = match ((&self.tag, &now.tag), (&self.modified, &now.modified)) {
            ((Some(old), Some(new)), _) => ("ETag", old, new),
            (_, (Some(old), Some(new))) => ("Last-Modified", old, new),
            _ => return Ok(()),
        };
        let [old, new] = [old, new].map(|value| value.as_bytes().strip_prefix(b"W/").unwrap_or(value.as_bytes()));
        if old == new { Ok(()) } else { Err(changed(format!("its {name} was {} and is {}", quoted(old), quoted(new)))) }
    }
}

fn changed(sign: String) -> UnnamedError {
    UnnamedError::changed(format_args!(
        "the file has changed on the server since it was opened ({sign}): open it again"
    ))
}

/// A reply whose head promises the start of the range that was asked for, or all of it.
pub(super) struct RangeReply {
    pub(super) version: FileVersion,
    body: BodyReader<'static>,
    length: usize,
    timeout: Duration,
}

impl RangeReply {
    /// Validates a reply's head. A reply that is refused is dropped unread, which closes its connection.
    pub(super) fn check(
        response: Response<Body>,
        asked: &Range<u64>,
        known: Option<&FileVersion>,
        timeout: Duration,
    ) -> Result<Self, RequestError> {
        let (head, body) = response.into_parts();
        let headers = &head.headers;
        let declared = body.content_length();
        let (range, size) = match (head.status.as_u16(), known) {
            (206, _) => content_range(headers)?,
            // No range fits an empty file.
            (416, None) => (0..0, 0),
            (200, None) if declared == Some(0) => (0..0, 0),
            (416, Some(_)) => return Err(changed("it has become shorter".to_owned()).into()),
            (200, _) => return Err(check_encoding(headers).err().unwrap_or_else(|| no_ranges(headers)).into()),
            _ => return Err(status_error(head.status, headers)),
        };
        check_encoding(headers)?;
        let version = FileVersion::of(size, headers);
        known.map_or(Ok(()), |known| known.check(&version))?;
        if range.start != asked.start || range.end > asked.end {
            let [sent, asked] = [&range, asked].map(|range| format!("{} to {}", range.start, range.end - 1));
            return Err(
                UnnamedError::unsupported(format_args!("the server sent bytes {sent} when asked for {asked}")).into()
            );
        }
        let length = range.end - range.start;
        if let Some(declared) = declared.filter(|&declared| declared != length && length > 0) {
            let cause = format_args!("the server sent {declared} bytes for a range of {length}");
            return Err(UnnamedError::unsupported(cause).into());
        }
        Ok(Self { version, body: body.into_reader(), length: length as usize, timeout })
    }

    /// Reads the body into the start of `buffer` and returns its length. `count` grows by what arrives, failure or not.
    pub(super) fn read(&mut self, buffer: &mut [u8], count: &mut usize) -> Result<usize, RequestError> {
        let mut done = 0;
        let mut mark = (0, Instant::now());
        while done < self.length {
            if done - mark.0 >= PROGRESS_BYTES {
                mark = (done, Instant::now());
            } else if mark.1.elapsed() > self.timeout {
                return Err(transport_error(Error::Timeout(Timeout::RecvBody)));
            }
            match self.body.read(&mut buffer[done..self.length]).map_err(|error| transport_error(error.into()))? {
                0 => return Err(cut_short()),
                more => {
                    done += more;
                    *count += more;
                }
            }
        }
        // A chunked body gives its connection back to the pool only once its end is seen.
        _ = self.body.read(&mut [0]);
        Ok(done)
    }
}

/// The range that a reply holds, and the size of the file.
fn content_range(headers: &HeaderMap) -> Result<(Range<u64>, u64), UnnamedError> {
    let value =
        headers.get(CONTENT_RANGE).ok_or_else(|| UnnamedError::unsupported("the server sent no Content-Range"))?;
    let parse = || {
        let (unit, rest) = value.to_str().ok()?.split_once([' ', '='])?;
        let ((first, last), size) =
            rest.split_once('/').and_then(|(span, size)| Some((span.split_once('-')?, size)))?;
        let [first, last, size] = [first, last, size].map(|number| number.trim().parse::<u64>().ok());
        let first = first?;
        let last = last?;
        let size = size?;
        (unit.eq_ignore_ascii_case("bytes") && first <= last && last < size).then(|| (first..last + 1, size))
    };
    parse().ok_or_else(|| {
        let value = quoted(value.as_bytes());
        UnnamedError::unsupported(format_args!("the server's Content-Range {value} is not a range and the file's size"))
    })
}

fn check_encoding(headers: &HeaderMap) -> Result<(), UnnamedError> {
    let mut encodings = headers.get_all(CONTENT_ENCODING).iter().map(HeaderValue::as_bytes);
    encodings.find(|name| !name.is_empty() && !name.eq_ignore_ascii_case(b"identity")).map_or(Ok(()), |name| {
        Err(UnnamedError::unsupported(format_args!(
            "the server compresses the file (Content-Encoding {}), so its ranges are not the file's: serve it as it is",
            quoted(name)
        )))
    })
}

fn no_ranges(headers: &HeaderMap) -> UnnamedError {
    UnnamedError::unsupported(match headers.get(CONTENT_TYPE) {
        Some(kind) if kind.as_bytes().starts_with(b"text/html") => {
            "the server ignores range requests here, and sends a web page: give the address of the file itself, or \
             credentials if the page is for signing in"
        }
        _ => {
            "the server ignores range requests, and would send the whole file for every brick: use a server that \
             supports them, or download the file"
        }
    })
}

/// The error for a status that gives no data. The body is never shown, since servers repeat signatures and tokens in
/// it.
fn status_error(status: StatusCode, headers: &HeaderMap) -> RequestError {
    let answer = format!("{} {}", status.as_u16(), status.canonical_reason().unwrap_or_default());
    let fault = |cause| UnnamedError::unreachable(format_args!("{cause} ({})", answer.trim_end()));
    match status.as_u16() {
        401 => fault("the server wants credentials, and got none that it accepts").into(),
        403 => fault("the server forbids access: the credentials or the signed address may have expired").into(),
        404 | 410 => fault("the server has no such file").into(),
        408 | 429 => RequestError::transient(fault("the server is busy")).not_before(retry_after(headers)),
        500..=599 => RequestError::transient(fault("the server failed")).not_before(retry_after(headers)),
        _ => fault("the server did not send the file").into(),
    }
}

fn retry_after(headers: &HeaderMap) -> Duration {
    let value = headers.get(RETRY_AFTER).and_then(|value| value.to_str().ok()).unwrap_or_default();
    let until_date = || httpdate::parse_http_date(value).ok()?.duration_since(SystemTime::now()).ok();
    value.parse().ok().map(Duration::from_secs).or_else(until_date).unwrap_or_default()
}

pub(super) fn cut_short() -> RequestError {
    RequestError::transient(UnnamedError::unreachable("the server's reply was cut short"))
}

/// What ureq reports, in words that hold no address.
pub(super) fn transport_error(error: Error) -> RequestError {
    let tls = match &error {
        Error::Io(error) => error.get_ref().and_then(|inner| inner.downcast_ref()),
        Error::Rustls(error) => Some(error),
        _ => None,
    };
    // Such errors may repeat a part of the reply.
    let fault = |what: &str, error: &dyn ToString| {
        let said: String = error.to_string().chars().take(300).collect();
        UnnamedError::unreachable(format_args!("{what}: {}", said.replace('"', "`").escape_debug()))
    };
    match (tls, &error) {
        (Some(rustls::Error::InvalidCertificate(rustls::CertificateError::UnknownIssuer)), _) => {
            UnnamedError::unreachable("the server's certificate is not trusted: add the root certificate of its issuer")
                .into()
        }
        (Some(rustls::Error::InvalidCertificate(error)), _) => {
            fault("the server's certificate is not valid", error).into()
        }
        (Some(error), _) => RequestError::transient(fault("the encrypted connection failed", error)),
        (_, Error::Timeout(stage)) => RequestError::timed_out(UnnamedError::unreachable(match stage {
            Timeout::Resolve => "timed out looking up the server's name",
            Timeout::Connect => "timed out connecting to the server",
            _ => "timed out waiting for the server",
        })),
        (_, Error::Io(error)) if error.kind() == io::ErrorKind::UnexpectedEof => cut_short(),
        (_, Error::Io(error)) => RequestError::transient(fault("the connection failed", error)),
        (_, Error::BadUri(_) | Error::Http(_)) => UnnamedError::out_of_range("it is not a valid address").into(),
        (_, Error::ConnectProxyFailed(cause)) => RequestError::transient(fault("the proxy made no connection", cause)),
        _ => RequestError::transient(fault("the request failed", &error)),
    }
}

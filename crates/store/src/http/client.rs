//! One try at a range: the request, its headers, and the redirects on the way.

use std::ops::Range;

use parking_lot::Mutex;
use ureq::Body;
use ureq::http::header::{AUTHORIZATION, LOCATION, RANGE};
use ureq::http::{HeaderMap, Response};

use super::HttpOptions;
use super::address::Address;
use super::connections::Connections;
use super::reply::{FileVersion, RangeReply, transport_error};
use super::retry::RequestError;
use crate::error::UnnamedError;

const MAX_REDIRECTS: usize = 10;

pub(super) struct RangeClient {
    address: Address,
    /// Where redirects last led, so that they do not cost each request a round trip.
    redirect_target: Mutex<Option<Address>>,
    connections: Connections,
    options: HttpOptions,
}

impl RangeClient {
    pub(super) fn new(address: Address, options: &HttpOptions) -> Result<Self, UnnamedError> {
        Ok(Self {
            address,
            redirect_target: None.into(),
            connections: Connections::new(options)?,
            options: options.clone(),
        })
    }

    /// Asks for `range`, of the `known` version if there is one. The body is still to be read.
    pub(super) fn get(&self, range: Range<u64>, known: Option<&FileVersion>) -> Result<RangeReply, RequestError> {
        let redirect_target = self.redirect_target.lock().clone();
        if let Some(redirect_target) = redirect_target {
            match self.follow(redirect_target, &range, known).inspect_err(|_| *self.redirect_target.lock() = None) {
                // A signed address expires, and the first server then gives a new one.
                Err(error) if error.is_permanent() => {}
                outcome => return outcome,
            }
        }
        self.follow(self.address.clone(), &range, known)
    }

    fn follow(
        &self,
        mut address: Address,
        range: &Range<u64>,
        known: Option<&FileVersion>,
    ) -> Result<RangeReply, RequestError> {
        for redirects in 0..=MAX_REDIRECTS {
            let elsewhere = |error: RequestError| match &address.origin {
                origin if *origin == self.address.origin => error,
                origin => error.within(format_args!("redirected to {origin}, which gets none of the host's headers")),
            };
            let response = self.send(&address, range).map_err(elsewhere)?;
            if !matches!(response.status().as_u16(), 301..=303 | 307 | 308) {
                let reply = RangeReply::check(response, range, known, self.options.timeout).map_err(elsewhere)?;
                if redirects > 0 {
                    *self.redirect_target.lock() = Some(address);
                }
                return Ok(reply);
            }
            let location = response.headers().get(LOCATION).and_then(|value| str::from_utf8(value.as_bytes()).ok());
            let next = location.and_then(|location| address.join(location).ok());
            let next =
                next.ok_or_else(|| UnnamedError::unsupported("the server redirects to no http or https address"))?;
            if address.origin.is_secure && !next.origin.is_secure {
                let cause = format_args!("the server redirects to {}, which is not encrypted", next.origin);
                return Err(UnnamedError::unsupported(cause).into());
            }
            address = next;
        }
        Err(UnnamedError::unreachable(format_args!("the server redirects more than {MAX_REDIRECTS} times")).into())
    }

    fn send(&self, address: &Address, range: &Range<u64>) -> Result<Response<Body>, RequestError> {
        let (headers, credentials) = match address.origin == self.address.origin {
            true => (self.options.headers()?, &self.address.credentials),
            false => (HeaderMap::new(), &address.credentials),
        };
        let mut request = self.connections.to(&address.origin)?.get(address.with_query());
        if let Some(credentials) = credentials.as_ref().filter(|_| !headers.contains_key(AUTHORIZATION)) {
            request = request.header(AUTHORIZATION, credentials);
        }
        let request = headers.iter().fold(request, |request, (name, value)| request.header(name, value));
        request.header(RANGE, format!("bytes={}-{}", range.start, range.end - 1)).call().map_err(transport_error)
    }
}

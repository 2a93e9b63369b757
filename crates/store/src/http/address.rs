//! An `http` or `https` address, taken apart so that its secrets stay out of messages.

use std::fmt;
use std::net::{IpAddr, Ipv6Addr};

use base64::Engine;
use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};

use crate::error::UnnamedError;

/// What people leave in an address, and a request cannot hold.
const ESCAPED: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'`');

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Origin {
    pub(super) is_secure: bool,
    /// The host, in lower case. An IPv6 address has its brackets.
    pub(super) host: String,
    /// The port, unless it is the scheme's own.
    port: Option<u16>,
}

impl Origin {
    fn parse(is_secure: bool, text: &str) -> Option<Self> {
        let (host, port) = text.rsplit_once(':').filter(|_| !text.ends_with(']')).unwrap_or((text, ""));
        let is_valid = match host.strip_prefix('[') {
            Some(rest) => rest.strip_suffix(']')?.parse::<Ipv6Addr>().is_ok(),
            None => !host.is_empty() && host.bytes().all(|c| c.is_ascii_alphanumeric() || b"-._".contains(&c)),
        };
        let own_port = if is_secure { 443 } else { 80 };
        let port = if port.is_empty() { own_port } else { port.parse().ok()? };
        is_valid.then(|| Self { is_secure, host: host.to_ascii_lowercase(), port: (port != own_port).then_some(port) })
    }

    pub(super) fn ip(&self) -> Option<IpAddr> {
        self.host.trim_matches(['[', ']']).parse().ok()
    }

    fn scheme(&self) -> &'static str {
        if self.is_secure { "https" } else { "http" }
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://{}", self.scheme(), self.host)?;
        self.port.map_or(Ok(()), |port| write!(f, ":{port}"))
    }
}

/// A parsed URL. It displays without its credentials and its query.
#[derive(Clone)]
pub(super) struct Address {
    pub(super) origin: Origin,
    /// The `Authorization` header for the user and password in the address.
    pub(super) credentials: Option<String>,
    path: String,
    /// The query with its `?`, or empty.
    query: String,
}

/// Whether an address is `https`, and what follows the slashes.
pub(super) fn split_scheme(text: &str) -> Option<(bool, &str)> {
    let (scheme, rest) = text.split_once("://")?;
    let is_secure = scheme.eq_ignore_ascii_case("https");
    (is_secure || scheme.eq_ignore_ascii_case("http")).then_some((is_secure, rest))
}

fn split_before<'a>(text: &'a str, ends: &[char]) -> (&'a str, &'a str) {
    text.split_at(text.find(ends).unwrap_or(text.len()))
}

impl Address {
    pub(super) fn parse(text: &str) -> Result<Self, UnnamedError> {
        let (is_secure, rest) = split_scheme(text.trim())
            .ok_or_else(|| UnnamedError::out_of_range("it does not start with http:// or https://"))?;
        let (authority, rest) = split_before(split_before(rest, &['#']).0, &['/', '?']);
        let (user, host) = authority.rsplit_once('@').map_or((None, authority), |(user, host)| (Some(user), host));
        let origin = Origin::parse(is_secure, host).ok_or_else(|| {
            UnnamedError::out_of_range(
                "it has no valid host and port. In a password, write / ? and # as %2F, %3F and %23",
            )
        })?;
        let credentials = user.map(|user| {
            let mut pair: Vec<u8> = percent_decode_str(user).collect();
            pair.extend((!user.contains(':')).then_some(b':'));
            format!("Basic {}", base64::prelude::BASE64_STANDARD.encode(pair))
        });
        let (path, query) = split_before(rest, &['?']);
        let escaped = |text| utf8_percent_encode(text, ESCAPED).to_string();
        Ok(Self { origin, credentials, path: escaped(&without_dots(path)), query: escaped(query) })
    }

    /// Where a redirect from here leads.
    pub(super) fn join(&self, location: &str) -> Result<Self, UnnamedError> {
        let Self { origin, path, .. } = self;
        let folder = &path[..=path.rfind('/').unwrap_or(0)];
        Self::parse(&match location.as_bytes() {
            _ if split_before(location, &['/', '?', '#']).0.contains(':') => location.to_owned(),
            [b'/', b'/', ..] => format!("{}:{location}", origin.scheme()),
            [b'/', ..] => format!("{origin}{location}"),
            [b'?' | b'#', ..] | [] => format!("{origin}{path}{location}"),
            _ => format!("{origin}{folder}{location}"),
        })
    }

    /// The address with its query, for a request and never for a message.
    pub(super) fn with_query(&self) -> String {
        format!("{self}{}", self.query)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.origin, self.path)
    }
}

/// Resolves `.` and `..`. The result starts with a slash.
fn without_dots(path: &str) -> String {
    let mut kept = Vec::new();
    for segment in path.split('/').skip(1) {
        match segment {
            "." => {}
            ".." => _ = kept.pop(),
            _ => kept.push(segment),
        }
    }
    format!("/{}", kept.join("/"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_is_taken_apart() {
        let address = Address::parse("HTTPS://me:p%40ss@Example.org:443/a b/\u{e9}%20.vpg?sig=a/b@c#part").unwrap();
        assert_eq!(address.to_string(), "https://example.org/a%20b/%C3%A9%20.vpg");
        assert_eq!(address.with_query(), format!("{address}?sig=a/b@c"));
        assert_eq!(address.credentials.unwrap(), "Basic bWU6cEBzcw==");
        assert_eq!(Address::parse("http://[::1]:81?a").unwrap().with_query(), "http://[::1]:81/?a");
        assert_eq!(Address::parse("http://[::1]").unwrap().origin.ip(), "::1".parse().ok());
        for bad in ["ftp://a/b", "http://", "http://me:pa/ss@a/b", "http://a:70000/", "http://[a]/", "http://a\x1b/"] {
            assert!(Address::parse(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn redirects_are_resolved() {
        let base = Address::parse("https://a/b/c/d.vpg?old").unwrap();
        for (location, whole) in [
            ("http://x:8/y?z", "http://x:8/y?z"),
            ("//x/y", "https://x/y"),
            ("/y?at=http://x", "https://a/y?at=http://x"),
            ("?new", "https://a/b/c/d.vpg?new"),
            ("e.vpg", "https://a/b/c/e.vpg"),
            ("./../../../e.vpg", "https://a/e.vpg"),
        ] {
            assert_eq!(base.join(location).unwrap().with_query(), whole);
        }
        assert!(base.join("file:///e.vpg").is_err());
    }
}

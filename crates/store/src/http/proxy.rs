//! Which proxy the environment names, by curl's rules.

use std::net::IpAddr;

use ureq::{Proxy, ProxyProtocol};

use super::address::Origin;
use crate::error::UnnamedError;

/// The proxy on the way to `origin`. `variable` reads the environment.
pub(super) fn choose(
    origin: &Origin,
    variable: impl Fn(&str) -> Option<String>,
) -> Result<Option<Proxy>, UnnamedError> {
    let first = |names: &[&'static str]| {
        names.iter().find_map(|&name| Some((name, variable(name).filter(|value| !value.is_empty())?)))
    };
    // A client of a CGI program can set HTTP_PROXY, so that one does not count.
    let own = first(if origin.is_secure { &["https_proxy", "HTTPS_PROXY"] } else { &["http_proxy"] });
    let Some((name, value)) = own.or_else(|| first(&["all_proxy", "ALL_PROXY"])) else { return Ok(None) };
    let exceptions = first(&["no_proxy", "NO_PROXY"]).unwrap_or_default().1;
    if is_loopback(origin) || exceptions.split([',', ' ']).any(|exception| covers(exception, origin)) {
        return Ok(None);
    }
    let proxy = Proxy::new(&value).ok();
    let proxy = proxy.filter(|proxy| matches!(proxy.protocol(), ProxyProtocol::Http | ProxyProtocol::Https));
    // The value may hold a password.
    proxy
        .map(Some)
        .ok_or_else(|| UnnamedError::unsupported(format_args!("{name} does not name an http or https proxy")))
}

/// A proxy's loopback is not ours.
fn is_loopback(origin: &Origin) -> bool {
    covers("localhost", origin) || origin.ip().is_some_and(|ip| ip.to_canonical().is_loopback())
}

/// An exception is `*`, a domain with all below it, an IP address, or a network such as `10.0.0.0/8`.
fn covers(exception: &str, origin: &Origin) -> bool {
    if exception == "*" {
        return true;
    }
    let Some(ip) = origin.ip() else {
        let domain = exception.trim_matches('.').to_ascii_lowercase();
        let below = origin.host.trim_end_matches('.').strip_suffix(&domain);
        return !domain.is_empty() && below.is_some_and(|below| below.is_empty() || below.ends_with('.'));
    };
    let (network, bits) = exception.split_once('/').unwrap_or((exception, ""));
    let (shared_bits, all_bits) = match (ip, network.trim_matches(['[', ']']).parse()) {
        (IpAddr::V4(ip), Ok(IpAddr::V4(network))) => ((ip.to_bits() ^ network.to_bits()).leading_zeros(), 32),
        (IpAddr::V6(ip), Ok(IpAddr::V6(network))) => ((ip.to_bits() ^ network.to_bits()).leading_zeros(), 128),
        _ => return false,
    };
    shared_bits >= bits.parse().unwrap_or(all_bits)
}

#[cfg(test)]
mod tests {
    use super::super::address::Address;
    use super::*;

    fn chosen(url: &str, environment: &[(&str, &str)]) -> Result<Option<String>, String> {
        let variable = |name: &str| environment.iter().find(|pair| pair.0 == name).map(|pair| pair.1.to_owned());
        let proxy = choose(&Address::parse(url).unwrap().origin, variable).map_err(|fault| fault.to_string())?;
        Ok(proxy.map(|proxy| proxy.host().to_owned()))
    }

    #[test]
    fn each_scheme_has_its_variable() {
        let all = [("HTTP_PROXY", "cgi"), ("https_proxy", ""), ("HTTPS_PROXY", "http://s:1"), ("ALL_PROXY", "any:2")];
        assert_eq!(chosen("https://a", &all), Ok(Some("s".into())));
        assert_eq!(chosen("http://a", &all), Ok(Some("any".into())));
        assert_eq!(chosen("http://a", &all[..3]), Ok(None));
        let socks = chosen("http://a", &[("http_proxy", "socks5://me:secret@p")]);
        assert_eq!(socks, Err("http_proxy does not name an http or https proxy".into()));
    }

    #[test]
    fn loopback_and_exceptions_go_straight() {
        let environment = [("http_proxy", "p"), ("no_proxy", "Firm.test, .lab.test,,10.0.0.0/8,192.0.2.1,fd00::/8")];
        let is_straight = |host: &str| chosen(&format!("http://{host}"), &environment) == Ok(None);
        let loopback = ["localhost:1", "127.0.0.2", "[::1]"];
        let excepted = ["firm.test", "a.firm.test", "lab.test", "10.9.8.7", "192.0.2.1", "[fd12::1]"];
        assert!(loopback.into_iter().chain(excepted).all(is_straight));
        assert!(!["infirm.test", "192.0.2.2", "[2001:db8::1]", "notlocalhost"].into_iter().any(is_straight));
        assert_eq!(chosen("http://a", &[("http_proxy", "p"), ("NO_PROXY", "*")]), Ok(None));
    }
}

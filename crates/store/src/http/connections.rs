//! A pool of connections for each server, with its proxy, its trusted certificates and its time-outs.

use std::num::NonZeroUsize;
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use lru::LruCache;
use parking_lot::Mutex;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use ureq::config::Config;
use ureq::http::Uri;
use ureq::tls::{Certificate, TlsConfig};
use ureq::unversioned::resolver::{DefaultResolver, ResolvedSocketAddrs, Resolver};
use ureq::unversioned::transport::{DefaultConnector, NextTimeout};
use ureq::{Agent, ProxyProtocol};

use super::address::Origin;
use super::{HttpOptions, proxy};
use crate::error::UnnamedError;

/// The servers whose pools are kept. Redirects may lead to several.
const MAX_SERVERS: NonZeroUsize = NonZeroUsize::new(4).unwrap();
const MAX_IDLE_CONNECTIONS: usize = 64;
/// A camera may rest for a while, and a new connection costs up to three round trips.
const MAX_IDLE_TIME: Duration = Duration::from_secs(60);
const LOOKUP_LIFETIME: Duration = Duration::from_secs(30);
/// A time-out that is as good as for ever, and safe to add to the clock.
const MAX_TIMEOUT: Duration = Duration::from_secs(1 << 24);

/// The system's root certificates, read once and only if something is `https`. What cannot be read is left out, and
/// shows as an unknown issuer.
static SYSTEM_ROOTS: LazyLock<Vec<CertificateDer>> = LazyLock::new(|| rustls_native_certs::load_native_certs().certs);

pub(super) struct Connections {
    pools: Mutex<LruCache<Origin, Agent>>,
    roots: Vec<CertificateDer<'static>>,
    connect_timeout: Duration,
    timeout: Duration,
}

impl Connections {
    pub(super) fn new(options: &HttpOptions) -> Result<Self, UnnamedError> {
        let mut roots = Vec::new();
        for pem in &options.root_certificates {
            let found = CertificateDer::pem_slice_iter(pem).collect::<Result<Vec<_>, _>>().unwrap_or_default();
            let (usable, _) = rustls::RootCertStore::empty().add_parsable_certificates(found.iter().cloned());
            if usable == 0 {
                return Err(UnnamedError::out_of_range("the root certificates to trust hold no certificate in PEM"));
            }
            roots.extend(found);
        }
        let [connect_timeout, timeout] = [options.connect_timeout, options.timeout].map(|t| t.min(MAX_TIMEOUT));
        Ok(Self { pools: LruCache::new(MAX_SERVERS).into(), roots, connect_timeout, timeout })
    }

    pub(super) fn to(&self, origin: &Origin) -> Result<Agent, UnnamedError> {
        self.pools.lock().try_get_or_insert_ref(origin, || self.pool(origin)).cloned()
    }

    fn pool(&self, origin: &Origin) -> Result<Agent, UnnamedError> {
        let proxy = proxy::choose(origin, |name| std::env::var(name).ok())?;
        let has_tls = origin.is_secure || proxy.as_ref().is_some_and(|proxy| proxy.protocol() == ProxyProtocol::Https);
        let roots = self.roots.iter().chain(if has_tls { &SYSTEM_ROOTS[..] } else { &[] });
        #[allow(deprecated, reason = "ring has no post-quantum key exchange, but aws-lc is too slow to build")]
        let provider = rustls::crypto::ring::default_provider();
        let tls = TlsConfig::builder()
            .root_certs(roots.map(|root| Certificate::from_der(root).to_owned()).into())
            .unversioned_rustls_crypto_provider(Arc::new(provider));
        let config = Config::builder()
            .proxy(proxy)
            .tls_config(tls.build())
            .user_agent(concat!("volpage/", env!("CARGO_PKG_VERSION")))
            .accept_encoding("identity")
            .http_status_as_error(false)
            // The client follows redirects itself, since ureq would pass on all headers but a few.
            .max_redirects(0)
            .max_idle_connections(MAX_IDLE_CONNECTIONS)
            .max_idle_connections_per_host(MAX_IDLE_CONNECTIONS)
            .max_idle_age(MAX_IDLE_TIME)
            .output_buffer_size(32 << 10)
            .timeout_resolve(Some(self.connect_timeout))
            .timeout_connect(Some(self.connect_timeout))
            .timeout_send_request(Some(self.timeout))
            .timeout_recv_response(Some(self.timeout))
            .timeout_per_read(Some(self.timeout))
            // For a drip inside one TLS record, which the reader does not see. A body that is only slow is resumed.
            .timeout_recv_body(Some(4 * self.timeout));
        Ok(Agent::with_parts(config.build(), DefaultConnector::new(), CachingResolver::default()))
    }
}

/// ureq looks a name up for every request, even one on a pooled connection. A pool only ever asks for one name: its
/// server's or its proxy's.
#[derive(Debug, Default)]
struct CachingResolver(Mutex<Option<(Instant, ResolvedSocketAddrs)>>);

impl Resolver for CachingResolver {
    fn resolve(&self, uri: &Uri, config: &Config, timeout: NextTimeout) -> Result<ResolvedSocketAddrs, ureq::Error> {
        if let Some((_, found)) = self.0.lock().as_ref().filter(|(time, _)| time.elapsed() < LOOKUP_LIFETIME) {
            return Ok(found.clone());
        }
        let found = DefaultResolver::default().resolve(uri, config, timeout)?;
        *self.0.lock() = Some((Instant::now(), found.clone()));
        Ok(found)
    }
}

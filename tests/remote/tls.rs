//! The certificates are for these tests alone: a root whose key is gone, and one for 127.0.0.1 that it signed. Both
//! hold from 2020 to 2120.

use std::sync::Arc;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ServerConfig, ServerConnection, StreamOwned};
use volpage::SourceErrorKind::{Io, OutOfRange, Unsupported};

use crate::*;

fn serve_encrypted() -> (Server, String) {
    let certificate = CertificateDer::from_pem_slice(include_bytes!("certificates/server.pem")).unwrap();
    let key = PrivateKeyDer::from_pem_slice(include_bytes!("certificates/server-key.pem")).unwrap();
    #[allow(deprecated, reason = "it is the one that the client has")]
    let config = ServerConfig::builder_with_provider(rustls::crypto::ring::default_provider().into());
    let config = config.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
    let config = Arc::new(config.with_single_cert(vec![certificate], key).unwrap());
    let wrap = move |stream| Box::new(StreamOwned::new(ServerConnection::new(config.clone()).unwrap(), stream)) as _;
    let server = Server::wrapping(CONTENT.clone(), wrap);
    let url = server.url().replace("http", "https");
    (server, url)
}

fn trusting() -> HttpOptions {
    options().with_root_certificates(include_str!("certificates/root.pem"))
}

#[test]
fn a_root_that_the_host_adds_is_trusted() {
    let (server, url) = serve_encrypted();
    let file = VpgFile::open_url(&url, &trusting()).unwrap();
    assert_eq!(server.connections(), 1);
    read_all(&file).unwrap();
}

#[test]
fn a_stranger_gets_no_request() {
    let (server, url) = serve_encrypted();
    refused(VpgFile::open_url(&url, &options()), Io, "not trusted");
    refused(VpgFile::open_url(&url, &options().with_root_certificates("text")), OutOfRange, "no certificate");
    assert_eq!((server.connections(), server.requests().len()), (1, 0));
}

#[test]
fn redirects_may_add_encryption_and_not_drop_it() {
    let (encrypted, url) = serve_encrypted();
    let plain = serve();
    let up = url.clone();
    let down = plain.url();
    plain.answer(move |_, reply| reply.redirect(&up));
    VpgFile::open_url(&plain.url(), &trusting()).unwrap();
    encrypted.answer(move |_, reply| reply.redirect(&down));
    refused(VpgFile::open_url(&url, &trusting()), Unsupported, "not encrypted");
    assert_eq!(plain.requests().len(), 1);
}

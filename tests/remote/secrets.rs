//! The host's headers, where they go, and what messages leave out.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use volpage::SourceErrorKind::{Io, OutOfRange, Unsupported};

use crate::*;

#[test]
fn fixed_headers_go_with_every_request_and_fresh_ones_replace_them() {
    let server = serve();
    let tokens = AtomicUsize::new(0);
    let fresh = move || Ok(vec![("Authorization".into(), tokens.fetch_add(1, Ordering::Relaxed).to_string())]);
    let options = options().with_header("X-Key", "k").with_header("authorization", "old").with_fresh_headers(fresh);
    server.answer(|request, reply| {
        if request.serial == 1 {
            reply.refuse(503);
        }
    });
    VpgFile::open_url(&server.url(), &options).unwrap();
    assert_eq!(server.requests().len(), 3);
    for request in server.requests() {
        assert_eq!(request.header("authorization"), Some(&*request.serial.to_string()));
        assert!(request.header("x-key") == Some("k") && request.headers.iter().all(|header| header.1 != "old"));
    }
}

#[test]
fn bad_headers_and_addresses_are_refused_unsent_and_unshown() {
    let server = serve();
    let open = |options| VpgFile::open_url(&server.url(), &options);
    refused(open(options().with_header("Bearer secret", "")), OutOfRange, "the name of header 1");
    refused(open(options().with_header("X-Key", "secret\r\nX-More: 1")), OutOfRange, "x-key is not one line");
    refused(open(options().with_header("Range", "bytes=0-")), OutOfRange, "not the host's to set");
    refused(open(options().with_fresh_headers(|| Err(std::io::Error::other("signed out")))), Io, "signed out");
    refused(VpgFile::open_url(&server.url().replace("//", "//me:secret/@"), &options()), OutOfRange, "%2F");
    assert_eq!(server.connections(), 0);
}

#[test]
fn the_secrets_of_an_address_are_sent_and_never_shown() {
    let server = serve();
    let options = options().with_header("X-Key", "secret");
    let url = format!("http://me:secret%21@{}/volume.vpg?signature=secret#secret", server.address);
    let file = VpgFile::open_url(&url, &options).unwrap();
    let storage = HttpStorage::open(&url, &options).unwrap();
    let request = &server.requests()[1];
    assert_eq!(request.target, "/volume.vpg?signature=secret");
    assert_eq!(request.header("authorization"), Some("Basic bWU6c2VjcmV0IQ=="));
    assert_eq!(file.name(), server.url());
    assert!(!format!("{file:?} {storage:?} {options:?}").contains("secret"));
    server.answer(|_, reply| reply.refuse(403));
    refused(read_all(&file), Io, &server.url());
}

#[test]
fn a_redirect_keeps_headers_only_within_the_origin_and_is_followed_again_when_it_expires() {
    let front = serve();
    let back = serve();
    let signature = Arc::new(AtomicUsize::new(0));
    let target = back.url();
    let given = signature.clone();
    let taken = signature.clone();
    front.answer(move |request, reply| match &*request.target {
        "/volume.vpg" => reply.redirect("moved.vpg"),
        _ => reply.redirect(format!("{target}?secret={}", given.load(Ordering::SeqCst))),
    });
    back.answer(move |request, reply| {
        if !request.target.ends_with(&format!("={}", taken.load(Ordering::SeqCst))) {
            reply.refuse(403);
        }
    });
    let options = options().with_header("X-Key", "k").with_fresh_headers(|| Ok(vec![("X-Token".into(), "t".into())]));
    let file = VpgFile::open_url(&front.url().replace("//", "//me:secret@"), &options).unwrap();
    read(&file, Region::whole(UVec3::ONE)).unwrap();
    assert_eq!(front.requests().len(), 2);
    signature.store(1, Ordering::SeqCst);
    read_all(&file).unwrap();

    for name in ["x-key", "x-token", "authorization"] {
        assert!(front.requests().iter().all(|request| request.header(name).is_some()));
        assert!(back.requests().iter().all(|request| request.header(name).is_none()));
    }
    back.answer(|_, reply| reply.refuse(401));
    refused(VpgFile::open_url(&front.url(), &options), Io, "gets none of the host's headers");
}

#[test]
fn redirects_that_lead_nowhere_end() {
    let server = serve();
    server.answer(|_, reply| reply.redirect("?secret"));
    refused(VpgFile::open_url(&server.url(), &options()), Io, "more than 10 times");
    server.answer(|_, reply| reply.redirect("mailto:secret"));
    refused(VpgFile::open_url(&server.url(), &options()), Unsupported, "no http or https address");
}

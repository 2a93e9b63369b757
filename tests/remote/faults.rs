use volpage::SourceErrorKind::{Changed, Damaged, Io, Unsupported};

use crate::server::{Delivery, Reply, Request};
use crate::*;

/// Opens a file whose every reply `alter` changes, and counts the requests.
fn open_altered(
    options: &HttpOptions,
    alter: impl Fn(&Request, &mut Reply) + Send + Sync + 'static,
) -> (Result<VpgFile, SourceError>, usize) {
    let server = serve();
    server.answer(alter);
    (VpgFile::open_url(&server.url(), options), server.requests().len())
}

#[test]
fn failures_that_pass_are_not_seen() {
    let server = serve();
    server.answer(|request, reply| match request.serial % 9 {
        0 => reply.refuse(503),
        2 => reply.delivery = Delivery::Cut(reply.body.len() / 2),
        // To the client this is a pooled connection that the server has just closed.
        4 => reply.delivery = Delivery::Dropped,
        5 => reply.refuse(429),
        7 => reply.refuse(500),
        _ => {}
    });
    let file = VpgFile::open_url(&server.url(), &options().with_retries(60, Duration::ZERO)).unwrap();
    read_all(&file).unwrap();
    assert_eq!(file.verify(|_| {}).damaged, 0);
}

#[test]
fn a_reply_that_is_cut_or_capped_is_resumed() {
    for is_cut in [true, false] {
        let server = serve();
        let storage = HttpStorage::open(&server.url(), &options().with_retries(0, Duration::ZERO)).unwrap();
        server.take_requests();
        server.answer(move |request, reply| match request.range() {
            _ if is_cut => reply.delivery = Delivery::Cut(20_000),
            range => *reply = Reply::of(&CONTENT, range.start..range.end.min(range.start + 20_000)),
        });
        let mut bytes = vec![0; 50_000];
        storage.read_at(100, &mut bytes).unwrap();
        assert!(bytes == CONTENT[100..50_100]);
        let starts: Vec<_> = server.requests().iter().map(|request| request.range().start).collect();
        assert_eq!(starts, [100, 20_100, 40_100]);
    }
}

#[test]
fn a_low_cap_on_ranges_costs_no_tries() {
    let server = serve();
    let storage = HttpStorage::open(&server.url(), &options().with_retries(0, Duration::ZERO)).unwrap();
    server.answer(|request, reply| {
        let range = request.range();
        *reply = Reply::of(&CONTENT, range.start..range.end.min(range.start + 4096));
    });
    let mut bytes = vec![0; 50_000];
    storage.read_at(100, &mut bytes).unwrap();
    assert!(bytes == CONTENT[100..50_100]);
}

#[test]
fn pauses_grow_and_the_tries_end() {
    let server = serve();
    server.answer(|_, reply| reply.refuse(503));
    let opened = VpgFile::open_url(&server.url(), &options().with_retries(3, Duration::from_millis(40)));
    refused(opened, Io, "the server failed (503 Service Unavailable), on the last of 4 tries");
    let pauses: Vec<_> = server.requests().windows(2).map(|pair| (pair[1].time - pair[0].time).as_millis()).collect();
    assert!(pauses.len() == 3 && pauses.iter().zip([20, 40, 80]).all(|(&pause, least)| pause >= least), "{pauses:?}");
}

#[test]
fn retry_after_is_obeyed() {
    let server = serve();
    let busy_for = |pause: &'static str| {
        server.take_requests();
        server.answer(move |request, reply| {
            if request.serial == 0 {
                reply.refuse(429);
                reply.set("Retry-After", pause);
            }
        });
    };
    busy_for("1");
    let file = open(&server);
    let requests = server.requests();
    assert!(requests[1].time - requests[0].time >= Duration::from_secs(1));

    busy_for("18446744073709551615");
    (0..3).for_each(|_| _ = refused(read(&file, Region::whole(UVec3::ONE)), Io, "asks to be left alone"));
    assert_eq!(server.requests().len(), 1);

    busy_for("Wed, 01 Jan 2200 00:00:00 GMT");
    refused(VpgFile::open_url(&server.url(), &options()), Io, "asks to be left alone");
}

#[test]
fn refusals_are_explained_and_not_repeated() {
    for (status, words) in [(401, "wants credentials"), (403, "forbids access"), (404, "no such file"), (400, "400")] {
        let (file, requests) = open_altered(&options(), move |_, reply| reply.refuse(status));
        refused(file, Io, words);
        assert_eq!(requests, 1);
    }
}

#[test]
fn silence_a_stall_and_a_drip_time_out() {
    let options = options().with_timeout(Duration::from_millis(150));
    let silent = Server::wrapping(Vec::new(), |mut stream| {
        _ = std::io::copy(&mut stream, &mut std::io::sink());
        Box::new(stream)
    });
    refused(VpgFile::open_url(&silent.url(), &options), Io, "timed out");
    refused(VpgFile::open_url(&silent.url().replace("http", "https"), &options), Io, "timed out");
    // No pause in the drip is as long as the time-out.
    for delivery in [Delivery::Stall(10), Delivery::Drip(Duration::from_millis(10))] {
        let (file, _) = open_altered(&options, move |_, reply| reply.delivery = delivery);
        refused(file, Io, "on the last of 2 tries");
    }
}

#[test]
fn a_server_that_ignores_ranges_is_refused_unread() {
    for (kind, words) in [("application/octet-stream", "download the file"), ("text/html", "a web page")] {
        // The body never comes, so waiting for it would end in a time-out.
        let (file, requests) = open_altered(&options(), move |_, reply| {
            *reply = Reply { status: 200, headers: Vec::new(), body: CONTENT.clone(), delivery: Delivery::Stall(0) };
            reply.set("Content-Type", kind);
        });
        assert!(refused(file, Unsupported, "ignores range requests").contains(words) && requests == 1);
    }
}

#[test]
fn replies_that_are_not_what_was_asked_for_are_refused() {
    for (name, value, words) in [
        ("Content-Range", "bytes 1-40/9999", "sent bytes 1 to 40 when asked for 0 to 39"),
        ("Content-Range", "bytes 0-99/9999", "sent bytes 0 to 99"),
        ("Content-Range", "bytes 0-9/9999", "40 bytes for a range of 10"),
        ("Content-Range", "bytes 0-39/*", "is not a range"),
        ("Content-Range", "bytes 0-18446744073709551615/18446744073709551615", "is not a range"),
        ("Content-Range", "\u{9b}2J\t\u{202e}", r"'\xc2\x9b2J\t\xe2\x80\xae'"),
        ("Content-Encoding", "compress", "compresses the file"),
    ] {
        let (file, _) = open_altered(&options(), move |request, reply| {
            assert_eq!(request.header("accept-encoding"), Some("identity"));
            reply.set(name, value);
        });
        refused(file, Unsupported, words);
    }
    refused(open_altered(&options(), |_, reply| reply.headers.clear()).0, Unsupported, "no Content-Range");
    refused(open_altered(&options(), |_, reply| reply.set("ETag", "\x1b[2J")).0, Io, "the request failed");
}

#[test]
fn what_is_no_whole_vpg_file_is_called_that() {
    let open = |content: &[u8]| VpgFile::open_url(&Server::new(content.to_vec()).url(), &options());
    refused(open(b""), Damaged, "the file is empty");
    refused(open(b"hello"), Unsupported, "not a .vpg file");
    refused(open(&CONTENT[..5000]), Damaged, "cut short");
}

#[test]
fn a_file_that_changes_is_noticed() {
    let other = built(1, Codec::Exact);
    assert_eq!(other.len(), CONTENT.len());
    for (name, old, new, length, kind, words) in [
        ("ETag", "\"1\"", "\"2\"", other.len(), Changed, "its ETag was '\"1\"' and is '\"2\"'"),
        ("ETag", "W/\"1\"", "W/\"2\"", other.len(), Changed, "its ETag"),
        ("Last-Modified", "Monday", "Tuesday", other.len(), Changed, "its Last-Modified"),
        ("X-None", "", "", other.len() - 1, Changed, "bytes and has"),
        ("X-None", "", "", 50, Changed, "shorter"),
        // The server gives no sign, and the checksums still do.
        ("X-None", "", "", other.len(), Damaged, "checksum"),
    ] {
        let server = serve();
        let other = other[..length].to_vec();
        server.answer(move |_, reply| reply.set(name, old));
        let file = open(&server);
        read(&file, Region::whole(UVec3::ONE)).unwrap();
        server.answer(move |request, reply| {
            *reply = Reply::of(&other, request.range());
            reply.set(name, new);
        });
        refused(read_all(&file), kind, words);
    }
}

#[test]
fn a_weakened_tag_or_a_mirrors_date_is_no_change() {
    let server = serve();
    server.answer(|request, reply| {
        reply.set("ETag", if request.serial % 2 == 0 { "\"1\"" } else { "W/\"1\"" });
        reply.set("Last-Modified", request.serial);
    });
    read_all(&open(&server)).unwrap();
}

#[test]
fn bytes_that_were_damaged_on_the_way_are_not_kept() {
    let server = serve();
    let region = Region::whole(DIMS.with_y(16).with_z(16));
    let file = open(&server);
    read(&file, Region::whole(UVec3::ONE)).unwrap();
    server.answer(|_, reply| reply.body.fill(0));
    refused(read(&file, region), Damaged, "checksum");
    server.answer(|_, _| {});
    read(&file, region).unwrap();
}

#[test]
fn verifying_tells_damage_from_a_server_that_fails() {
    let mut content = CONTENT.clone();
    content[100_000] ^= 1;
    let server = Server::new(content);
    let report = open(&server).verify(|_| {});
    assert!(report.damaged == 1 && report.interruption.is_none());

    let file = open(&server);
    server.answer(|request, reply| {
        if request.range().start < 1000 {
            reply.refuse(404);
        }
    });
    let report = file.verify(|_| {});
    assert_eq!((report.damaged, report.interruption.map(|error| error.kind())), (1, Some(Io)));
}

use crate::sandbox::{Sandbox, messages};
use crate::server::Server;

/// A served volume whose address has secrets, and whose server wants two headers.
fn served() -> (Sandbox, Server, String) {
    let sandbox = Sandbox::with_ramp();
    let server = Server::new(sandbox.read("ramp.vpg"));
    server.answer(|request, reply| {
        if (request.header("x-a"), request.header("x-b")) != (Some("secret:1"), Some("secret 2")) {
            reply.refuse(401);
        }
    });
    sandbox.write("headers", "\u{feff}X-B: secret 2\r\n\r\n");
    let url = format!("http://me:secret@{}/volume?signature=secret", server.address);
    (sandbox, server, url)
}

const HEADERS: &str = "--header X-A:secret:1 --header @headers";

#[test]
fn every_command_takes_an_address_and_gives_what_the_file_does() {
    let (sandbox, _server, url) = served();
    for (line, output) in [
        ("info VOLUME", None),
        ("verify VOLUME", None),
        ("export VOLUME -o a.raw", Some("a.raw")),
        ("build VOLUME -o a.vpg --brick 32 --memory 32M", Some("a.vpg")),
        ("render VOLUME -o a.png --size 32x32 --channel 0", Some("a.png")),
        ("play VOLUME -o a.apng --size 32x32", Some("a.apng")),
        ("roam VOLUME --no-draw --frames 5", None),
    ] {
        let [here, there] = ["ramp.vpg", &url].map(|volume| {
            let json = sandbox.json(&format!("{} {HEADERS}", line.replace("VOLUME", volume)));
            assert!(!json.to_string().contains("secret"));
            (json["dims"].clone(), json["ok"].clone(), output.map(|output| sandbox.read(output)))
        });
        assert!(here == there, "{line}");
    }
}

#[test]
fn refusals_keep_secrets() {
    let (sandbox, server, url) = served();
    for (line, code, words) in [
        ("info URL", 1, "/volume: the server wants credentials"),
        ("render URL -o a.png", 1, "401"),
        ("info URL --header secret", 2, "expected 'Name: value'"),
        ("info URL --header Range:secret", 2, "range"),
        ("info URL --header @missing", 1, "missing"),
        ("info URL --cacert headers", 2, "no certificate"),
        ("info URL --timeout 0", 2, "--timeout"),
        ("info URL URL", 2, "unexpected argument"),
        ("export ramp.vpg --output=URL", 2, "/volume"),
        ("build URL ramp.raw -o a.vpg", 2, "the only input"),
        ("render URL --dims 1,1,1 --dtype u8 -o a.png", 2, "must be of a .vpg file"),
    ] {
        assert!(!sandbox.refused(&line.replace("URL", &url), code, words).contains("secret"), "{line}");
    }
    server.take_requests();
    server.answer(|request, reply| {
        if request.serial > 1 {
            reply.refuse(503);
        }
    });
    assert!(!sandbox.refused(&format!("verify {url} --retries 0"), 1, "503").contains("damaged"));
}

#[test]
fn the_proxy_of_the_environment_is_used_for_all_but_loopback() {
    let sandbox = Sandbox::with_ramp();
    let [server, proxy] = [(); 2].map(|()| Server::new(sandbox.read("ramp.vpg")));
    let info = |url: &str| {
        let mut command = sandbox.command(&format!("info {url}"));
        let output = command.env_clear().env("http_proxy", format!("http://{}", proxy.address)).output().unwrap();
        assert!(output.status.success(), "{}", messages(&output));
    };
    info(&server.url());
    assert_eq!(proxy.connections(), 0);
    // Only the proxy sees this name, and it answers by itself.
    info("http://volumes.invalid/a.vpg");
    assert_eq!(proxy.requests()[0].target, "volumes.invalid:80");
}

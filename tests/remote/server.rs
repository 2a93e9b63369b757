//! A static web server on loopback, whose replies a test can alter.

#![allow(dead_code, reason = "the tests of three crates each use a part of it")]

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

#[derive(Clone, Debug)]
pub struct Request {
    /// The request's number, counted from 0 since the start or the last [`Server::take_requests`].
    pub serial: usize,
    pub time: Instant,
    pub method: String,
    pub target: String,
    /// The headers, with their names in lower case.
    pub headers: Vec<(String, String)>,
}

impl Request {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find(|header| header.0 == name).map(|header| &*header.1)
    }

    pub fn range(&self) -> Range<usize> {
        let (first, last) = self.header("range").unwrap().strip_prefix("bytes=").unwrap().split_once('-').unwrap();
        first.parse().unwrap()..last.parse::<usize>().unwrap() + 1
    }
}

#[derive(Clone, Copy)]
pub enum Delivery {
    Whole,
    Chunked,
    /// Closes the connection after this much of the body.
    Cut(usize),
    /// Sends the head and this much of the body, and then nothing until the client leaves.
    Stall(usize),
    /// Sends a byte at a time, with this pause.
    Drip(Duration),
    /// Closes the connection unanswered.
    Dropped,
}

pub struct Reply {
    pub status: u16,
    pub headers: Vec<(&'static str, String)>,
    pub body: Vec<u8>,
    pub delivery: Delivery,
}

impl Reply {
    /// What a sound server answers.
    pub fn of(content: &[u8], range: Range<usize>) -> Self {
        let range = range.start..range.end.min(content.len());
        let size = content.len();
        let mut reply = Self { status: 416, headers: Vec::new(), body: Vec::new(), delivery: Delivery::Whole };
        if !range.is_empty() {
            reply.set("Content-Range", format!("bytes {}-{}/{size}", range.start, range.end - 1));
            reply.status = 206;
            reply.body = content[range].to_vec();
        }
        reply
    }

    pub fn set(&mut self, name: &'static str, value: impl ToString) {
        self.headers.retain(|header| header.0 != name);
        self.headers.push((name, value.to_string()));
    }

    pub fn refuse(&mut self, status: u16) {
        self.status = status;
        self.headers = Vec::new();
        self.body = b"secret\x1b[2J".to_vec();
    }

    pub fn redirect(&mut self, location: impl ToString) {
        self.refuse(302);
        self.set("Location", location);
    }

    /// Sends the reply, and returns whether the connection stays open.
    fn send(&self, stream: &mut dyn Stream) -> io::Result<bool> {
        let Self { status, headers, body, delivery } = self;
        let mut head = format!("HTTP/1.1 {status} Reason\r\n");
        head.extend(headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")));
        head += &match delivery {
            Delivery::Dropped => return Ok(false),
            Delivery::Chunked => format!("Transfer-Encoding: chunked\r\n\r\n{:x}\r\n", body.len()),
            _ => format!("Content-Length: {}\r\n\r\n", body.len()),
        };
        let (part, tail) = match *delivery {
            Delivery::Cut(bytes) | Delivery::Stall(bytes) => (&body[..bytes.min(body.len())], ""),
            Delivery::Drip(_) => (&[][..], ""),
            Delivery::Chunked => (&body[..], "\r\n0\r\n\r\n"),
            _ => (&body[..], ""),
        };
        stream.write_all(&[head.as_bytes(), part, tail.as_bytes()].concat())?;
        match *delivery {
            Delivery::Stall(_) => _ = stream.read(&mut [0])?,
            Delivery::Drip(pause) => body.chunks(1).try_for_each(|byte| {
                thread::sleep(pause);
                stream.write_all(byte)
            })?,
            _ => {}
        }
        Ok(matches!(delivery, Delivery::Whole | Delivery::Chunked))
    }
}

pub trait Stream: Read + Write {}
impl<S: Read + Write> Stream for S {}

type AlterReply = dyn Fn(&Request, &mut Reply) + Send + Sync;

struct Shared {
    content: Vec<u8>,
    alter: Mutex<Arc<AlterReply>>,
    requests: Mutex<Vec<Request>>,
    connections: AtomicUsize,
    is_stopped: AtomicBool,
}

impl Shared {
    fn serve(&self, stream: Box<dyn Stream>) -> Option<()> {
        let mut stream = BufReader::new(stream);
        loop {
            let mut lines = stream.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty());
            let first = lines.next()?;
            let (method, target) = first.rsplit_once(' ')?.0.split_once(' ')?;
            let header = |line: String| line.split_once(": ").map(|(name, value)| (name.to_lowercase(), value.into()));
            let headers = lines.filter_map(header).collect();
            let mut log = self.requests.lock().unwrap();
            let method = method.into();
            let target = target.into();
            let request = Request { serial: log.len(), time: Instant::now(), method, target, headers };
            log.push(request.clone());
            drop(log);
            // As a proxy, this server plays the one at the tunnel's other end too.
            if request.method == "CONNECT" {
                stream.get_mut().write_all(b"HTTP/1.1 200 OK\r\n\r\n").ok()?;
                continue;
            }
            let mut reply = Reply::of(&self.content, request.range());
            let alter = self.alter.lock().unwrap().clone();
            alter(&request, &mut reply);
            reply.send(&mut **stream.get_mut()).ok()?.then_some(())?;
        }
    }
}

pub struct Server {
    pub address: SocketAddr,
    shared: Arc<Shared>,
}

impl Server {
    pub fn new(content: Vec<u8>) -> Self {
        Self::wrapping(content, |stream| Box::new(stream))
    }

    /// Starts a server. `wrap` can put TLS around each connection.
    pub fn wrapping(content: Vec<u8>, wrap: impl Fn(TcpStream) -> Box<dyn Stream> + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (requests, connections, is_stopped) = Default::default();
        let alter: Arc<AlterReply> = Arc::new(|_, _| {});
        let shared = Arc::new(Shared { content, alter: alter.into(), requests, connections, is_stopped });
        let server = Self { address: listener.local_addr().unwrap(), shared: shared.clone() };
        let wrap = Arc::new(wrap);
        thread::spawn(move || {
            for stream in listener.incoming().flatten().take_while(|_| !shared.is_stopped.load(Ordering::SeqCst)) {
                shared.connections.fetch_add(1, Ordering::SeqCst);
                _ = stream.set_nodelay(true);
                let shared = shared.clone();
                let wrap = wrap.clone();
                thread::spawn(move || shared.serve(wrap(stream)));
            }
        });
        server
    }

    pub fn url(&self) -> String {
        format!("http://{}/volume.vpg", self.address)
    }

    /// From now on `alter` sees each reply before it is sent.
    pub fn answer(&self, alter: impl Fn(&Request, &mut Reply) + Send + Sync + 'static) {
        *self.shared.alter.lock().unwrap() = Arc::new(alter);
    }

    pub fn requests(&self) -> Vec<Request> {
        self.shared.requests.lock().unwrap().clone()
    }

    pub fn take_requests(&self) -> Vec<Request> {
        std::mem::take(&mut self.shared.requests.lock().unwrap())
    }

    pub fn connections(&self) -> usize {
        self.shared.connections.load(Ordering::SeqCst)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.shared.is_stopped.store(true, Ordering::SeqCst);
        // Wakes the listener.
        _ = TcpStream::connect(self.address);
    }
}

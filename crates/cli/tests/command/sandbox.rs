use std::io::BufReader;
use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

/// A working folder of its own for each test.
pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A sandbox with `ramp.raw`, 40 x 30 x 20 of u8, and `ramp.vpg` built from it.
    pub fn with_ramp() -> Self {
        let sandbox = Self::new();
        sandbox.write(
            "ramp.raw",
            (0..24_000).map(|i| (i % 40 + i / 40 % 30 * 2 + i / 1200 * 5) as u8).collect::<Vec<_>>(),
        );
        sandbox.json("build ramp.raw --dims 40,30,20 --dtype u8 --brick 16 -o ramp.vpg");
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_volpage"));
        command.current_dir(self.0.path()).args(line.split_whitespace());
        command
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        let output = self.command(line).arg("--json").output().unwrap();
        assert!(output.status.success(), "{line}: {}", messages(&output));
        serde_json::from_slice(&output.stdout).unwrap()
    }

    /// Checks the exit code, the message, and that no file came or went.
    #[track_caller]
    pub fn refused(&self, line: &str, code: i32, message: &str) -> String {
        let before = self.names();
        let output = self.command(line).output().unwrap();
        let said = messages(&output);
        assert!(output.status.code() == Some(code) && said.contains(message), "{line}: {}: {said}", output.status);
        assert_eq!(self.names(), before);
        said
    }

    /// A PNG's width, height and RGB bytes.
    pub fn picture(&self, name: &str) -> (u32, u32, Vec<u8>) {
        let file = BufReader::new(std::fs::File::open(self.path(name)).unwrap());
        let mut reader = png::Decoder::new(file).read_info().unwrap();
        let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
        let frame = reader.next_frame(&mut pixels).unwrap();
        (frame.width, frame.height, pixels)
    }
}

pub fn messages(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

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

    /// A sandbox with `cube.vpg`, whose 8 x 8 x 8 voxels are all 1 and reach from -0.5 to 7.5, and with `steps.vpg`, four
    /// frames of such cubes at 10 a second, with the values 1 to 4.
    pub fn with_cubes() -> Self {
        let sandbox = Self::new();
        (1..=4).for_each(|value| sandbox.write(&format!("{value}.raw"), [value; 512]));
        sandbox.json("build 1.raw --dims 8,8,8 --dtype u8 --brick 16 -o cube.vpg");
        sandbox.json("build 1.raw 2.raw 3.raw 4.raw --dims 8,8,8 --dtype u8 --brick 16 --fps 10 -o steps.vpg");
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

    /// The rows of a `.npy` picture, from the top.
    pub fn linear(&self, name: &str) -> Vec<Vec<[f32; 4]>> {
        let bytes = self.read(name);
        let (header, data) = bytes[10..].split_at(u16::from_le_bytes([bytes[8], bytes[9]]).into());
        let header = std::str::from_utf8(header).unwrap();
        assert!(bytes.starts_with(b"\x93NUMPY\x01\x00") && header.contains("'<f4'") && header.ends_with('\n'));
        let shape = header.split(['(', ')']).nth(1).unwrap().split(", ").map(|length| length.parse().unwrap());
        let [rows, columns, 4] = shape.collect::<Vec<usize>>()[..] else { panic!("{header}") };
        assert_eq!(data.len(), rows * columns * 16);
        let parts = Vec::from_iter(data.as_chunks().0.iter().copied().map(f32::from_le_bytes));
        parts.as_chunks().0.chunks(columns).map(<[_]>::to_vec).collect()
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

/// Within what 16-bit floats and the marcher's steps allow.
#[track_caller]
pub fn assert_close(found: [f32; 4], expected: [f32; 4]) {
    let is_close =
        found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() <= 0.002 + 0.01 * expected);
    assert!(is_close, "{found:?} is not {expected:?}");
}

pub fn messages(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

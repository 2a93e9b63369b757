//! Runs the command under `mpirun`, on shared memory and loopback alone.

use std::io::BufReader;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use serde_json::Value;
use volpage::glam::UVec3;
use volpage::*;

const LAUNCH: &str = "--oversubscribe --allow-run-as-root --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo \
                      --mca odls_base_sigkill_timeout 0 --timeout 300";

pub struct JobFolder(tempfile::TempDir);

impl JobFolder {
    /// A folder with a wavelet file of this kind, `volume.vpg`.
    pub fn with(kind: SynthKind, edge: u32, frames: u32) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        let synth = Synth::new(kind, UVec3::splat(edge), frames).unwrap();
        let mut options = BuildOptions::default().with_codec(Codec::Wavelet).with_brick_size(BrickSize::B16);
        options.max_error = synth.info().voxel_type.is_float().then_some(0.002);
        build(&synth, folder.path("volume.vpg"), &options).unwrap();
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn pictures(&self) -> Vec<String> {
        let names =
            std::fs::read_dir(self.0.path()).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
        names.filter(|name| name.contains(".png")).collect()
    }

    /// An `mpirun` command. Each group is a number of ranks, and their flags.
    pub fn mpirun(&self, groups: &[(usize, &str)]) -> Command {
        let mut command = Command::new("mpirun");
        command.current_dir(self.0.path()).stdin(Stdio::null()).args(LAUNCH.split_whitespace());
        for (index, (ranks, flags)) in groups.iter().enumerate() {
            command.args((index > 0).then_some(":")).args([
                "-n",
                &ranks.to_string(),
                env!("CARGO_BIN_EXE_volpage-cluster"),
            ]);
            command.arg("render").args(flags.split_whitespace());
        }
        command
    }

    #[track_caller]
    pub fn json(&self, ranks: usize, flags: &str) -> Value {
        let output = self.mpirun(&[(ranks, flags)]).arg("--json").output().expect("install openmpi-bin");
        assert!(output.status.success(), "{flags}: {}", String::from_utf8_lossy(&output.stderr));
        serde_json::from_slice(&output.stdout).unwrap()
    }

    pub fn picture(&self, name: &str) -> Vec<u8> {
        let mut reader =
            png::Decoder::new(BufReader::new(std::fs::File::open(self.path(name)).unwrap())).read_info().unwrap();
        let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
        reader.next_frame(&mut pixels).unwrap();
        pixels
    }

    /// The most by which two pictures differ. Checks that the first is not blank.
    #[track_caller]
    pub fn difference(&self, names: [&str; 2]) -> u8 {
        let [a, b] = names.map(|name| self.picture(name));
        assert!(a.len() == b.len() && a.iter().any(|&channel| channel > 60), "{} is blank", names[0]);
        a.iter().zip(b).map(|(a, b)| a.abs_diff(b)).max().unwrap()
    }
}

//! A build that fails leaves the old target whole, and nothing beside it.

use std::fs;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use glam::{UVec3, uvec3};
use tempfile::TempDir;
use volpage_store::octree::Region;
use volpage_store::{
    BuildError, BuildOptions, BuildReport, Layer, SourceError, SourceErrorKind, VolumeInfo, VoxelReader, VoxelType,
    VpgFile, build, build_with_progress,
};

use crate::volume::*;

const OLD: &[u8] = b"the old target";

/// Noise that fails in the second frame: by then the first has been written.
struct FailingReader {
    info: VolumeInfo,
    fail: fn() -> Result<(), SourceError>,
}

impl VoxelReader for FailingReader {
    fn info(&self) -> &VolumeInfo {
        &self.info
    }

    fn read(&self, layer: Layer, region: Region, voxels: &mut [u8]) -> Result<(), SourceError> {
        voxels.iter_mut().zip(region.cells()).for_each(|(voxel, at)| *voxel = scramble(at, 0) as u8);
        if layer.frame == 1 { (self.fail)() } else { Ok(()) }
    }
}

fn build_failing(target: &Path, fail: fn() -> Result<(), SourceError>) -> Result<BuildReport, BuildError> {
    build(
        &FailingReader { info: clip(still(uvec3(80, 60, 50), VoxelType::U8), 2, 1), fail },
        target,
        &BuildOptions::default(),
    )
}

fn old_target() -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let target = folder.path().join("target.vpg");
    fs::write(&target, OLD).unwrap();
    (folder, target)
}

fn assert_untouched(target: &Path) {
    assert_eq!(fs::read(target).unwrap(), OLD);
    assert_eq!(fs::read_dir(target.parent().unwrap()).unwrap().count(), 1);
}

#[test]
fn a_good_build_replaces_the_target() {
    let (folder, target) = old_target();
    build_failing(&target, || Ok(())).unwrap();
    assert_eq!(VpgFile::open(&target).unwrap().verify(|_| {}).errors, []);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn a_reader_that_fails_or_panics() {
    let (_folder, target) = old_target();
    let error = build_failing(&target, || Err(SourceError::new(SourceErrorKind::Io, "scan.raw", "unplugged")));
    assert_eq!(error.unwrap_err().to_string(), "scan.raw: unplugged");
    assert_untouched(&target);
    assert!(std::panic::catch_unwind(|| build_failing(&target, || panic!("a bug in the reader"))).is_err());
    assert_untouched(&target);
}

#[test]
fn a_target_that_cannot_be_a_file() {
    let (folder, target) = old_target();
    for bad in [folder.path().to_owned(), folder.path().join("missing/new.vpg"), target.join("new.vpg")] {
        let error = build_failing(&bad, || Ok(())).unwrap_err();
        assert!(matches!(&error, BuildError::Output { path, .. } if *path == bad), "{error}");
        assert_untouched(&target);
    }
}

#[test]
fn an_impossible_volume() {
    let (_folder, target) = old_target();
    let refusal = |dims| {
        build(&FailingReader { info: still(dims, VoxelType::F32), fail: || Ok(()) }, &target, &BuildOptions::default())
    };
    assert!(matches!(refusal(uvec3(4, 0, 4)), Err(BuildError::Info(_))));
    assert!(matches!(refusal(UVec3::splat(1 << 24)), Err(BuildError::TooLarge)));
    assert_untouched(&target);
}

/// These tests run themselves again as a child process, which can be limited or die without harming the others.
#[cfg(target_os = "linux")]
mod in_a_child {
    use std::process::{self, Command};

    use super::*;

    const TARGET: &str = "VOLPAGE_TEST_CHILD_TARGET";
    /// Shows that the child got as far as the failure.
    const FAILED_AS_PLANNED: i32 = 42;

    fn run(test: &str, shell_setup: &str, child: fn(&Path)) {
        if let Some(target) = std::env::var_os(TARGET) {
            return child(Path::new(&target));
        }
        let (_folder, target) = old_target();
        let output = Command::new("sh")
            .args(["-c", &format!("{shell_setup} exec \"$0\" --exact failed_builds::in_a_child::{test}")])
            .arg(std::env::current_exe().unwrap())
            .env(TARGET, &target)
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(FAILED_AS_PLANNED), "{output:?}");
        assert_untouched(&target);
    }

    #[test]
    fn a_write_that_fails() {
        // A limit on the size of files acts as a full disk does, once its signal is ignored.
        run("a_write_that_fails", "trap '' XFSZ; ulimit -f 100;", |target| {
            let error = build_failing(target, || Ok(())).unwrap_err();
            assert!(error.to_string().contains("target.vpg: cannot write it"), "{error}");
            process::exit(FAILED_AS_PLANNED);
        });
    }

    #[test]
    fn a_process_that_ends_with_no_clean_up() {
        run("a_process_that_ends_with_no_clean_up", "", |target| {
            build_failing(target, || process::exit(FAILED_AS_PLANNED)).unwrap();
        });
    }
}

#[test]
fn a_build_or_a_check_that_is_cancelled_says_so() {
    let (_folder, target) = old_target();
    let input = FailingReader { info: clip(still(uvec3(80, 60, 50), VoxelType::U8), 2, 1), fail: || Ok(()) };
    let halfway = |share| if share < 0.5 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) };
    let outcome = build_with_progress(&input, &target, &BuildOptions::default(), halfway);
    assert!(matches!(outcome, Err(BuildError::Cancelled)));
    assert_untouched(&target);

    build(&input, &target, &BuildOptions::default()).unwrap();
    let report = VpgFile::open(&target).unwrap().verify(|_| ControlFlow::Break(()));
    assert_eq!(report.interruption.map(|error| error.kind()), Some(SourceErrorKind::Cancelled));
}

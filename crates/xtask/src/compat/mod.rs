//! Holds the workspace to what its releases promised. Each has a folder in `tests/released`, which `freeze` writes and
//! `check` compiles against the workspace as it is now. The C programs there are run by the tests of `volpage-ffi`.

mod check;
mod flags;
mod freeze;
mod rustdoc;
mod snapshot;
mod syntax;
#[cfg(test)]
mod tests;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub use self::check::check;
pub use self::freeze::freeze;

/// A package with a set of features. Its snapshot has what those before it in [`SURFACES`] lack.
struct ApiSurface {
    package: &'static str,
    /// The features, as cargo takes them. The default ones are off unless they are named.
    features: &'static str,
    /// The name of the build that the snapshot is compiled against.
    build: &'static str,
}

const SURFACES: &[ApiSurface] = &[
    ApiSurface { package: "volpage", features: "", build: "no-features" },
    ApiSurface { package: "volpage", features: "http", build: "workspace" },
    ApiSurface { package: "volpage", features: "wgpu", build: "workspace" },
    ApiSurface { package: "volpage", features: "wgpu-30", build: "later-wgpu" },
    ApiSurface { package: "volpage", features: "wgpu-31", build: "later-wgpu" },
    ApiSurface { package: "volpage-import", features: "default", build: "workspace" },
    ApiSurface { package: "volpage-points", features: "", build: "workspace" },
    ApiSurface { package: "volpage-cluster", features: "", build: "no-features" },
    ApiSurface { package: "volpage-cluster", features: "mpi", build: "workspace" },
    ApiSurface { package: "volpage-bevy", features: "", build: "workspace" },
];

const PROGRAMS: [&str; 2] = ["volpage", "volpage-cluster"];

impl ApiSurface {
    fn snapshot_in(&self, release: &Path) -> PathBuf {
        let plus = if self.features.is_empty() { "" } else { "+" };
        release.join(format!("api/{}{plus}{}.rs", self.package, self.features))
    }
}

fn flags_in(release: &Path, program: &str) -> PathBuf {
    release.join(format!("flags/{program}.txt"))
}

fn releases_folder() -> PathBuf {
    crate::workspace().join("tests/released")
}

/// A folder's entries in order of name. A missing folder has none.
fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

fn read(path: &Path) -> Result<String, String> {
    fs::read_to_string(path).map_err(|error| format!("{}: {error}", path.display()))
}

/// Runs a command that must succeed, and returns what it printed.
fn output(command: &mut Command) -> Result<String, String> {
    let output =
        command.stderr(Stdio::inherit()).output().map_err(|error| format!("cannot run {command:?}: {error}"))?;
    if !output.status.success() {
        return Err(format!("{command:?} failed"));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

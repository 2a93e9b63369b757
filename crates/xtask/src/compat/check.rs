//! Compiles each release's snapshots and examples against the workspace's libraries, and looks for its flags.
//!
//! They go straight to rustc, with the libraries of a build that CI makes anyway. So they take seconds, and are out of
//! the reach of rustfmt and Clippy, which would have them edited.

use std::collections::{BTreeMap, BTreeSet};
use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use super::rustdoc::{list, text};
use super::{PROGRAMS, SURFACES, entries, flags, flags_in, output, read, releases_folder};
use crate::cargo;

/// Each build's name and cargo's arguments for it.
const BUILDS: [(&str, &str); 3] = [
    // With an example among the targets, the dev-dependencies are built, and all features are those of the tests.
    ("workspace", "build --workspace --lib --bins --example embed"),
    ("no-features", "check --package volpage-ffi --package volpage-cluster --no-default-features"),
    ("later-wgpu", "check --package volpage --no-default-features --features wgpu-30,wgpu-31"),
];

/// The crates that snapshots and examples may use.
const CRATES: [&str; 9] = [
    "volpage",
    "volpage_bevy",
    "volpage_cluster",
    "volpage_import",
    "volpage_points",
    "bevy",
    "png",
    "pollster",
    "tempfile",
];

/// Checks the builds that `args` name, or all. `--no-bevy` leaves out the plugin, which takes longest to build.
pub fn check(args: &[&str]) -> Result<(), String> {
    let has_bevy = !args.contains(&"--no-bevy");
    let names: Vec<_> = args.iter().copied().filter(|&argument| argument != "--no-bevy").collect();
    let known = BUILDS.map(|(name, _)| name);
    if let Some(unknown) = names.iter().find(|name| !known.contains(name)) {
        return Err(format!("there is no build {unknown:?}: there are {}", known.join(", ")));
    }
    let releases: Vec<_> = entries(&releases_folder()).into_iter().filter(|path| path.is_dir()).collect();
    if releases.is_empty() {
        return Err(format!("{} holds no release", releases_folder().display()));
    }
    let mut broken = 0;
    for (build, arguments) in BUILDS.into_iter().filter(|(name, _)| names.is_empty() || names.contains(name)) {
        let exclusion = if build == "workspace" && !has_bevy { " --exclude volpage-bevy" } else { "" };
        let artifacts = Artifacts::build(&format!("{arguments}{exclusion}"))?;
        for release in &releases {
            let is_wanted = |path: &PathBuf| has_bevy || !in_release(path).contains("bevy");
            let mut outcomes = Vec::new();
            for source in sources(release, build).into_iter().filter(is_wanted) {
                outcomes.push((artifacts.compile(&source), source));
            }
            for program in PROGRAMS.iter().filter(|_| build == "workspace") {
                let listing = flags_in(release, program);
                outcomes.push((artifacts.find_flags(program, &listing), listing));
            }
            for (outcome, path) in outcomes {
                let verdict = outcome.as_ref().map_or_else(|cause| format!("BROKEN\n{cause}"), |()| "ok".to_owned());
                eprintln!("{}: {verdict}", in_release(&path));
                broken += usize::from(outcome.is_err());
            }
        }
    }
    if broken == 0 { Ok(()) } else { Err(format!("{broken} of the files in tests/released no longer hold")) }
}

fn in_release(path: &Path) -> String {
    path.strip_prefix(releases_folder()).unwrap_or(path).display().to_string()
}

/// The files of a release that are compiled against a build.
fn sources(release: &Path, build: &str) -> Vec<PathBuf> {
    let surfaces = SURFACES.iter().filter(|surface| surface.build == build);
    // An earlier release lacks the packages and features that came after it.
    let mut sources: Vec<_> =
        surfaces.map(|surface| surface.snapshot_in(release)).filter(|path| path.exists()).collect();
    if build == "workspace" {
        let examples = entries(&release.join("examples")).into_iter().flat_map(|package| entries(&package));
        sources.extend(examples.filter(|path| path.extension().is_some_and(|extension| extension == "rs")));
    }
    sources
}

/// What a build has made.
#[derive(Default)]
pub struct Artifacts {
    pub libraries: BTreeMap<String, PathBuf>,
    pub programs: BTreeMap<String, PathBuf>,
}

impl Artifacts {
    fn build(arguments: &str) -> Result<Self, String> {
        let (subcommand, rest) = arguments.split_once(' ').unwrap_or((arguments, ""));
        Self::of(cargo(subcommand).args(rest.split(' ')))
    }

    /// Runs a cargo command that builds.
    pub fn of(command: &mut Command) -> Result<Self, String> {
        let messages = output(command.args(["--locked", "--message-format=json-render-diagnostics"]))?;
        let mut artifacts = Self::default();
        for message in messages.lines().filter_map(|line| line.parse::<Value>().ok()) {
            let name = text(&message["target"]["name"]);
            if let Some(program) = message["executable"].as_str() {
                artifacts.programs.insert(name.to_owned(), program.into());
            } else if CRATES.contains(&name) {
                let metadata = list(&message["filenames"]).map(text).find(|file| file.ends_with(".rmeta"));
                artifacts.libraries.extend(metadata.map(|file| (name.to_owned(), file.into())));
            }
        }
        Ok(artifacts)
    }

    /// Type-checks a source file against the libraries. The error is what rustc said.
    pub fn compile(&self, source: &Path) -> Result<(), String> {
        let folders: BTreeSet<_> = self.libraries.values().filter_map(|library| library.parent()).collect();
        let scratch = folders.first().ok_or("the build made no library")?;
        let mut rustc = Command::new(env::var_os("RUSTC").unwrap_or_else(|| "rustc".into()));
        rustc.args(["--edition=2024", "--crate-type=lib", "--crate-name=released", "--cap-lints=allow"]);
        rustc.arg("--emit=metadata").arg("--out-dir").arg(scratch).arg(source);
        rustc.args(folders.iter().map(|folder| format!("-Ldependency={}", folder.display())));
        rustc.args(self.libraries.iter().map(|(name, library)| format!("--extern={name}={}", library.display())));
        let output = rustc.output().map_err(|error| format!("cannot run rustc: {error}"))?;
        if output.status.success() { Ok(()) } else { Err(String::from_utf8_lossy(&output.stderr).into_owned()) }
    }

    pub fn flags_of(&self, program: &str) -> Result<BTreeSet<String>, String> {
        flags::of_program(self.programs.get(program).ok_or(format!("the build made no {program}"))?)
    }

    fn find_flags(&self, program: &str, listing: &Path) -> Result<(), String> {
        let present = self.flags_of(program)?;
        let released = read(listing)?;
        let lost: Vec<_> = released.lines().filter(|&line| !present.contains(line)).collect();
        if lost.is_empty() { Ok(()) } else { Err(format!("the help no longer has:\n  {}", lost.join("\n  "))) }
    }
}

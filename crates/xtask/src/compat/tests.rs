//! Plants changes in a small library, and checks that its snapshot refuses the breaking ones and no others.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use super::check::Artifacts;
use super::freeze::RUSTDOC_FLAGS;
use super::rustdoc::{CrateDocs, PublicApi};
use super::{output, snapshot};

/// A library in two crates: its parts, and after the comment a facade that re-exports them.
const LIBRARY: &str = "
#[derive(Clone, Copy)]
pub struct Brick { pub level: u32 }
impl Brick {
    pub const ROOT: u32 = 0;
    pub const fn new(level: u32) -> Self { Self { level: level as _ } }
    pub fn seen_by(&self, _: &Pager) -> &str { \"\" }
    pub fn children(self) -> impl ExactSizeIterator<Item = Self> { [self].into_iter() }
    #[doc(hidden)] pub fn internal() {}
}
impl From<u8> for Brick { fn from(_: u8) -> Self { loop {} } }
#[non_exhaustive]
pub struct Pager { pub frame: u64, private: u8 }
pub enum Tier { Ram, Gpu(u8) }
#[non_exhaustive]
pub enum Event { Failed { tries: u32 }, Lost }
pub trait Source: Send { fn read(&self, brick: Brick); fn name(&self) -> &str { \"\" } }
pub mod layout { pub const WORDS: usize = 2; }
// The facade
pub use parts::{Brick, Event, Pager, Source, Tier, layout};
";

/// Each is what to replace in the library, its replacement, and part of what rustc must then say.
const BREAKS: &[[&str; 3]] = &[
    ["Source, Tier,", "Source,", "unresolved import `facade::Tier`"],
    ["pub const WORDS", "pub const WORD_COUNT", "unresolved import `facade::layout::WORDS`"],
    ["WORDS: usize", "WORDS: u32", "mismatched types"],
    ["ROOT: u32", "ROOT: u64", "mismatched types"],
    ["new(level: u32)", "new(level: u64)", "mismatched types"],
    ["pub const fn new", "pub fn new", "non-const"],
    ["seen_by(&self, _: &Pager) -> &str", "seen_by<'a>(&self, _: &'a Pager) -> &'a str", "lifetime"],
    ["impl ExactSizeIterator", "impl Iterator", "ExactSizeIterator"],
    ["Clone, Copy", "Clone", "Copy"],
    ["From<u8> for Brick { fn from(_: u8)", "From<i8> for Brick { fn from(_: i8)", "From<u8>"],
    ["private: u8", "private: *const u8", "cannot be sent between threads"],
    ["pub frame: u64", "pub frame: u32", "mismatched types"],
    ["pub struct Brick", "#[non_exhaustive] pub struct Brick", "non-exhaustive"],
    ["Ram, Gpu", "Disk, Ram, Gpu", "`Tier::Disk` not covered"],
    ["Gpu(u8)", "Gpu(u16)", "mismatched types"],
    ["{ tries: u32 }", "{ tries: u32, frame: u64 }", "missing field `frame`"],
    [", Lost", "", "no variant"],
    ["Send { fn read", "Send { fn size(&self); fn read", "missing: `size`"],
    ["fn name(&self) -> &str { \"\" }", "fn name(&self) -> &str;", "missing: `name`"],
    ["Source: Send", "Source: Send + Sync", "cannot be shared between threads"],
    ["Send { fn read", "Send { fn map<T>(&self) {} fn read", "not dyn compatible"],
];

/// Each is what to replace in the library, and its replacement.
const COMPATIBLE_CHANGES: &[[&str; 2]] = &[
    ["pub frame: u64", "pub frame: u64, pub slots: u32"],
    [", Lost", ", Lost, Found"],
    ["Send { fn read", "Send { fn size(&self) {} fn read"],
    ["_: &Pager", "_: &impl Send"],
    ["fn internal()", "fn renamed()"],
    ["Tier, layout};", "Tier}; pub mod layout { pub const WORDS: usize = 2; }"],
];

/// Runs rustc or rustdoc on both crates of a library, and leaves what it makes in `folder`.
fn run_on_library(tool: &str, args: &str, library: &str, folder: &Path) {
    let (parts, facade) = library.split_once("// The facade").unwrap();
    for (name, source) in [("parts", parts), ("facade", facade)] {
        let path = folder.join(name).with_extension("rs");
        fs::write(&path, source).unwrap();
        let mut command = Command::new(env::var_os(tool.to_uppercase()).unwrap_or(tool.into()));
        command
            .args(["--edition=2024", "--crate-type=lib"])
            .args(args.split(' '))
            .arg("--out-dir")
            .arg(folder)
            .arg(path);
        command.args((name == "facade").then(|| format!("--extern=parts={}", folder.join("libparts.rmeta").display())));
        output(command.env("RUSTC_BOOTSTRAP", "1")).unwrap();
    }
}

#[test]
fn a_snapshot_refuses_breaking_changes_and_accepts_the_others() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let build = |library: &str| run_on_library("rustc", "--emit=metadata --cap-lints=allow", library, folder);
    build(LIBRARY);
    run_on_library("rustdoc", RUSTDOC_FLAGS, LIBRARY, folder);
    let crates = ["parts.json", "facade.json"].map(|name| CrateDocs::read(&folder.join(name)).unwrap());
    let lines = snapshot::lines(&PublicApi::new(&crates, &["facade"]).unwrap()).unwrap();
    let source = folder.join("snapshot.rs");
    fs::write(&source, String::from_iter(lines.into_iter().map(|(_, line)| line + "\n"))).unwrap();

    let mut artifacts = Artifacts::default();
    artifacts.libraries.insert("facade".to_owned(), folder.join("libfacade.rmeta"));
    let compile_after = |old: &str, new: &str| {
        assert_eq!(LIBRARY.matches(old).count(), 1, "{old}");
        build(&LIBRARY.replace(old, new));
        artifacts.compile(&source)
    };
    for [old, new] in COMPATIBLE_CHANGES {
        compile_after(old, new).unwrap_or_else(|said| panic!("`{new}` for `{old}` was refused: {said}"));
    }
    for [old, new, expected] in BREAKS {
        let said = compile_after(old, new).expect_err(new);
        assert!(said.lines().any(|line| line.starts_with("error") && line.contains(expected)), "{new}: {said}");
    }
}

//! Tells a wrong call (exit 2) from a failure (exit 1).

use std::collections::HashSet;
use std::fmt::{self, Display};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use volpage::{BudgetKind, PagerError, RenderError};

use crate::args::remote::without_secrets;
use crate::report::notice;

#[derive(Debug)]
struct WrongCall(String);

impl Display for WrongCall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for WrongCall {}

/// A usage error, which ends the command with exit code 2.
pub fn wrong_call(message: impl Display) -> anyhow::Error {
    WrongCall(message.to_string()).into()
}

/// A wrong call if `is_wrong_call`, and otherwise a failure.
pub fn classified(is_wrong_call: bool, message: impl Display) -> anyhow::Error {
    if is_wrong_call { wrong_call(message) } else { anyhow::anyhow!("{message}") }
}

/// The failure to write an output at `path`.
pub fn unwritable(path: &Path, error: &std::io::Error) -> anyhow::Error {
    anyhow::anyhow!("{}: cannot write it: {error}", path.display())
}

/// Names the flag that sets a budget which is too small.
pub fn budget_failure(error: PagerError) -> anyhow::Error {
    match error {
        PagerError::Budget { kind: BudgetKind::Gpu, .. } => wrong_call(format_args!("--vram: {error}")),
        PagerError::Budget { kind: BudgetKind::Ram, .. } => wrong_call(format_args!("--ram: {error}")),
        PagerError::Budget { .. } => wrong_call(format_args!("--upload: {error}")),
        _ => error.into(),
    }
}

/// Names the flag that cures a renderer's error, where there is one.
pub fn render_failure(error: RenderError) -> anyhow::Error {
    match error {
        RenderError::Pager(error) => budget_failure(error),
        RenderError::LongRay => wrong_call(format_args!("--step: {error}; or draw with --cpu")),
        RenderError::Inexact => wrong_call(format_args!("--vram: {error}")),
        _ => classified(matches!(error, RenderError::View(_)), error),
    }
}

/// The local files that a command reads and so must not replace, by their canonical paths.
#[derive(Clone, Default)]
pub struct ProtectedFiles(HashSet<PathBuf>);

impl ProtectedFiles {
    /// Adds a file. An address, or a file that does not exist, is left out.
    pub fn add(&mut self, path: &Path) {
        self.0.extend(path.canonicalize());
    }

    /// Adds all of `other`'s files.
    pub fn merge(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    /// Refuses an output that would replace one of the files.
    pub fn refuse_overwrite(&self, output: &Path) -> anyhow::Result<()> {
        if output.canonicalize().is_ok_and(|output| self.0.contains(&output)) {
            return Err(wrong_call(format_args!("{}: the output would replace the input", output.display())));
        }
        Ok(())
    }
}

/// Refuses an output that would replace `input`.
pub fn refuse_overwrite(input: &Path, output: &Path) -> anyhow::Result<()> {
    ProtectedFiles(input.canonicalize().into_iter().collect()).refuse_overwrite(output)
}

/// Whether `error` is a usage error.
pub fn is_wrong_call(error: &anyhow::Error) -> bool {
    error.is::<WrongCall>()
}

/// The exit code for `error`: 2 for a wrong call, and otherwise 1.
pub fn exit_code_of(error: &anyhow::Error) -> u8 {
    if is_wrong_call(error) { 2 } else { 1 }
}

/// Prints `error`, and returns its exit code.
pub fn exit_with(error: &anyhow::Error) -> u8 {
    notice(without_secrets(format!("error: {error}")));
    exit_code_of(error)
}

/// Ends as clap would, unless its message holds the secrets of an address.
pub fn exit_unparsed(error: &clap::Error) -> ExitCode {
    let message = without_secrets(error.to_string());
    if message == error.to_string() {
        error.exit();
    }
    notice(message.trim_end());
    ExitCode::from(2)
}

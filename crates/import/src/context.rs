use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crate::text::display_path;
use crate::{ImportError, ImportOptions};

/// What a format is given while it opens an input, and where it leaves its remarks.
pub(crate) struct ImportContext<'a> {
    pub(crate) options: &'a ImportOptions,
    /// The callback that takes the share of the opening that is done.
    pub(crate) progress: &'a mut dyn FnMut(f64) -> Result<(), ImportError>,
    pub(crate) warnings: Vec<String>,
    /// Whether narrowing to f32 has changed a value. The reader may set it at any time.
    pub(crate) narrowed: Arc<AtomicBool>,
    /// Whether the format's reader has only the channels that the options name.
    pub(crate) has_selected_channels: bool,
}

impl<'a> ImportContext<'a> {
    pub(crate) fn new(
        options: &'a ImportOptions,
        progress: &'a mut dyn FnMut(f64) -> Result<(), ImportError>,
        narrowed: Arc<AtomicBool>,
    ) -> Self {
        Self { options, progress, warnings: Vec::new(), narrowed, has_selected_channels: false }
    }

    pub(crate) fn scratch_folder(&self) -> PathBuf {
        self.options.scratch_folder.clone().unwrap_or_else(std::env::temp_dir)
    }

    pub(crate) fn warn(&mut self, path: &Path, warning: impl Display) {
        self.warnings.push(format!("{}: {warning}", display_path(path)));
    }
}

use std::error::Error;
use std::fmt::{self, Display};
use std::io;
use std::sync::Arc;

/// What kind of thing went wrong in a source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SourceErrorKind {
    /// The data could not be reached. Trying again may help.
    Io,
    /// The data is cut short, fails its checksum or contradicts itself.
    Damaged,
    /// The data is of a format, version or codec that this build does not read.
    Unsupported,
    /// The caller asked for a brick, frame, channel or region that the volume does not have, or gave an address or a
    /// header that is not valid.
    OutOfRange,
    /// The file on a server is no longer the one that was opened. Open it again.
    Changed,
    /// A progress callback [said to stop](volpage_scene::Proceed).
    Cancelled,
}

/// A source could not give what was asked. The message names the source and the cause.
///
/// Two errors are equal if their kinds and messages are.
#[derive(Clone, Debug)]
pub struct SourceError {
    kind: SourceErrorKind,
    name: String,
    cause: String,
    origin: Option<Arc<dyn Error + Send + Sync>>,
}

impl Display for SourceError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.name, self.cause)
    }
}

impl Error for SourceError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        self.origin.as_deref().map(|origin| origin as _)
    }
}

impl PartialEq for SourceError {
    fn eq(&self, other: &Self) -> bool {
        (self.kind, &self.name, &self.cause) == (other.kind, &other.name, &other.cause)
    }
}

impl Eq for SourceError {}

impl SourceError {
    /// An error in the source called `name`, such as a file's path.
    pub fn new(kind: SourceErrorKind, name: impl Display, cause: impl Display) -> Self {
        Self { kind, name: name.to_string(), cause: cause.to_string(), origin: None }
    }

    /// Keeps the error behind this one, which [`Error::source`] then gives. The message stays as it is.
    #[must_use]
    pub fn with_source(self, source: impl Into<Box<dyn Error + Send + Sync>>) -> Self {
        Self { origin: Some(source.into().into()), ..self }
    }

    /// A failed read. Running into the end of the data counts as damage. Its source is a copy of `error`.
    pub fn io(name: impl Display, error: &io::Error) -> Self {
        UnnamedError::io(error).named(name)
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> SourceErrorKind {
        self.kind
    }
}

/// A [`SourceError`] on its way up to the code that knows the source's name.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{cause}")]
pub(crate) struct UnnamedError {
    kind: SourceErrorKind,
    cause: String,
    origin: Option<Arc<io::Error>>,
}

impl UnnamedError {
    pub(crate) fn damaged(cause: impl Display) -> Self {
        Self { kind: SourceErrorKind::Damaged, cause: cause.to_string(), origin: None }
    }

    pub(crate) fn unsupported(cause: impl Display) -> Self {
        Self { kind: SourceErrorKind::Unsupported, cause: cause.to_string(), origin: None }
    }

    pub(crate) fn out_of_range(cause: impl Display) -> Self {
        Self { kind: SourceErrorKind::OutOfRange, cause: cause.to_string(), origin: None }
    }

    pub(crate) fn io(error: &io::Error) -> Self {
        if let Some(fault) = error.get_ref().and_then(|inner| inner.downcast_ref::<Self>()) {
            return fault.clone();
        }
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Self::damaged("the file is cut short"),
            kind => {
                let copy = error
                    .raw_os_error()
                    .map_or_else(|| io::Error::new(kind, error.to_string()), io::Error::from_raw_os_error);
                Self { kind: SourceErrorKind::Io, cause: error.to_string(), origin: Some(Arc::new(copy)) }
            }
        }
    }

    pub(crate) fn is_damage(&self) -> bool {
        self.kind == SourceErrorKind::Damaged
    }

    /// Says which part of the source the fault is in.
    pub(crate) fn within(self, part: impl Display) -> Self {
        Self { cause: format!("{part}: {}", self.cause), ..self }
    }

    pub(crate) fn named(self, name: impl Display) -> SourceError {
        SourceError {
            kind: self.kind,
            name: name.to_string(),
            cause: self.cause,
            origin: self.origin.map(|origin| origin as _),
        }
    }
}

#[cfg(feature = "http")]
impl UnnamedError {
    pub(crate) fn unreachable(cause: impl Display) -> Self {
        Self { kind: SourceErrorKind::Io, cause: cause.to_string(), origin: None }
    }

    pub(crate) fn changed(cause: impl Display) -> Self {
        Self { kind: SourceErrorKind::Changed, cause: cause.to_string(), origin: None }
    }

    pub(crate) fn followed_by(self, more: impl Display) -> Self {
        Self { cause: format!("{}{more}", self.cause), ..self }
    }
}

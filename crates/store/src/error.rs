use std::fmt::Display;
use std::io;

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
}

/// A source could not give what was asked. The message names the source and the cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{name}: {cause}")]
pub struct SourceError {
    kind: SourceErrorKind,
    name: String,
    cause: String,
}

impl SourceError {
    /// An error in the source called `name`, such as a file's path.
    pub fn new(kind: SourceErrorKind, name: impl Display, cause: impl Display) -> Self {
        Self { kind, name: name.to_string(), cause: cause.to_string() }
    }

    /// A failed read. Running into the end of the data counts as damage.
    pub fn io(name: impl Display, error: &io::Error) -> Self {
        let Fault { kind, cause } = Fault::io(error);
        Self::new(kind, name, cause)
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> SourceErrorKind {
        self.kind
    }
}

/// A [`SourceError`] on its way up to the code that knows the source's name.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{cause}")]
pub(crate) struct Fault {
    kind: SourceErrorKind,
    cause: String,
}

impl Fault {
    pub(crate) fn damaged(cause: impl Display) -> Self {
        Self { kind: SourceErrorKind::Damaged, cause: cause.to_string() }
    }

    pub(crate) fn unsupported(cause: impl Display) -> Self {
        Self { kind: SourceErrorKind::Unsupported, cause: cause.to_string() }
    }

    pub(crate) fn out_of_range(cause: impl Display) -> Self {
        Self { kind: SourceErrorKind::OutOfRange, cause: cause.to_string() }
    }

    pub(crate) fn io(error: &io::Error) -> Self {
        if let Some(fault) = error.get_ref().and_then(|inner| inner.downcast_ref::<Self>()) {
            return fault.clone();
        }
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Self::damaged("the file is cut short"),
            _ => Self { kind: SourceErrorKind::Io, cause: error.to_string() },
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
        SourceError { kind: self.kind, name: name.to_string(), cause: self.cause }
    }
}

#[cfg(feature = "http")]
impl Fault {
    pub(crate) fn unreachable(cause: impl Display) -> Self {
        Self { kind: SourceErrorKind::Io, cause: cause.to_string() }
    }

    pub(crate) fn changed(cause: impl Display) -> Self {
        Self { kind: SourceErrorKind::Changed, cause: cause.to_string() }
    }

    pub(crate) fn followed_by(self, more: impl Display) -> Self {
        Self { cause: format!("{}{more}", self.cause), ..self }
    }
}

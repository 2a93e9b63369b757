//! Text that comes from files: decoding it, and making it fit to print.

use std::borrow::Cow;
use std::path::Path;

/// The byte-order mark of UTF-8.
pub(crate) const BOM: &[u8] = b"\xef\xbb\xbf";

/// UTF-8 where that is valid, else Latin-1.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(|_| bytes.iter().copied().map(char::from).collect(), Cow::Borrowed)
}

/// The start of `text` in quotes, with everything that could steer a terminal escaped.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// A path for a message. It may have come from a header, so it is escaped too.
pub(crate) fn display_path(path: &Path) -> String {
    const MAX_CHARS: usize = 1024;
    let mut display_path = String::new();
    for c in path.to_string_lossy().chars().take(MAX_CHARS) {
        match c {
            '\\' | '\'' | '"' => display_path.push(c),
            _ => display_path.extend(c.escape_debug()),
        }
    }
    display_path
}

/// Whether the path's extension is `extension`, in any letter case.
pub(crate) fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

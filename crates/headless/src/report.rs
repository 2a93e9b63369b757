//! What the commands print: the final report, and notices on standard error.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::{Mutex, PoisonError};

use serde_json::Value;

/// What a command has to say, for programs and for people.
pub struct CommandReport {
    json: Value,
    text: ReportText,
    failed: bool,
}

enum ReportText {
    /// The result, on standard output.
    Answer(String),
    /// A description of the work, on standard error.
    Message(String),
}

impl CommandReport {
    /// A report whose text is the result, and goes to standard output.
    pub fn answer(json: Value, text: String) -> Self {
        Self { json, text: ReportText::Answer(text), failed: false }
    }

    /// A report whose text only describes the work, and goes to standard error.
    pub fn message(json: Value, text: String) -> Self {
        Self { json, text: ReportText::Message(text), failed: false }
    }

    /// A result that is printed in full, and still makes the command fail.
    pub fn failure(json: Value, text: String) -> Self {
        Self { failed: true, ..Self::message(json, text) }
    }

    /// Sets these fields, and adds to the end of the text.
    #[must_use]
    pub fn extended(mut self, fields: impl IntoIterator<Item = (&'static str, Value)>, more: &str) -> Self {
        fields.into_iter().for_each(|(name, value)| self.json[name] = value);
        let (ReportText::Answer(text) | ReportText::Message(text)) = &mut self.text;
        text.push_str(more);
        self
    }

    /// Prints the text or the JSON, and returns the exit code.
    pub fn print(self, as_json: bool) -> anyhow::Result<ExitCode> {
        let printed = match (&self.text, as_json) {
            (ReportText::Message(text), _) if self.failed || !as_json => {
                notice(text);
                as_json.then(|| self.json.to_string())
            }
            (ReportText::Answer(text), false) => Some(text.clone()),
            _ => Some(self.json.to_string()),
        };
        match printed.map_or(Ok(()), |text| writeln!(io::stdout(), "{}", escape_controls(&text))) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => anyhow::bail!("standard output: {error}"),
            _ => Ok(ExitCode::from(u8::from(self.failed))),
        }
    }
}

static PREFIX: Mutex<Option<String>> = Mutex::new(None);

/// Starts later notices with a name, for a process that shares its standard error with others.
pub fn set_notice_prefix(name: Option<String>) {
    *PREFIX.lock().unwrap_or_else(PoisonError::into_inner) = name;
}

/// Writes a line to standard error in one piece. Unlike `eprintln!`, this does not panic if the stream is closed.
pub fn notice(message: impl Display) {
    let line = match &*PREFIX.lock().unwrap_or_else(PoisonError::into_inner) {
        Some(name) => format!("{name}: {message}\n"),
        None => format!("{message}\n"),
    };
    let _ = io::stderr().write_all(escape_controls(&line).as_bytes());
}

/// Escapes what could steer a terminal or reorder a line, as JSON would, in case a name has come this far unquoted.
fn escape_controls(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for c in text.chars() {
        if (c.is_control() && c != '\n') || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            out += &format!("\\u{:04x}", u32::from(c));
        } else {
            out.push(c);
        }
    }
    out
}

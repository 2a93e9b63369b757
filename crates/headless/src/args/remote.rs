//! The flags that say how to reach a volume on a web server.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::anyhow;
use volpage::{HttpOptions, HttpStorage, SourceErrorKind, VpgFile};

use crate::failure::{classified, wrong_call};
use crate::input::VpgStorage;
use crate::parse;

/// The size limit for a file of headers or certificates.
const MAX_FILE_BYTES: u64 = 16 << 20;

/// The options of HTTP requests.
#[derive(clap::Args)]
#[command(next_help_heading = "A volume at an http(s) address")]
pub struct RemoteArgs {
    /// Send 'Name: value' with every request, or with @FILE each line of that file (repeats)
    // A header is parsed later, since clap would print a bad one.
    #[arg(long = "header", value_name = "HEADER")]
    headers: Vec<String>,
    /// Trust the certificates in this PEM file, beside the system's (repeats)
    #[arg(long, value_name = "FILE")]
    cacert: Vec<PathBuf>,
    /// How long to wait for the server, such as 60s [default: 10s to connect, 15s for a reply]
    #[arg(long, value_name = "TIME", value_parser = parse::duration)]
    timeout: Option<Duration>,
    /// The further tries after a failure that may pass
    #[arg(long, value_name = "N", default_value_t = HttpOptions::default().retries)]
    retries: u32,
}

/// The http(s) address in `volume`, or `None` if `volume` is a path.
pub fn address(volume: &Path) -> Option<&str> {
    volume.to_str().filter(|text| HttpStorage::is_url(text))
}

impl RemoteArgs {
    /// Opens a `.vpg` file by its path or its address.
    pub fn open(&self, volume: &Path) -> anyhow::Result<VpgFile> {
        match address(volume) {
            Some(url) => connect(url, &self.options()?)?.open(),
            None => Ok(VpgFile::open(volume)?),
        }
    }

    /// The HTTP options, with the files of headers and certificates read in.
    pub fn options(&self) -> anyhow::Result<HttpOptions> {
        let mut options = HttpOptions::default();
        options.retries = self.retries;
        if let Some(timeout) = self.timeout {
            if timeout.is_zero() {
                return Err(wrong_call("--timeout: it must be above 0"));
            }
            options = options.with_timeout(timeout);
        }
        for given in &self.headers {
            let text = given.strip_prefix('@').map(|path| read(Path::new(path))).transpose()?;
            let lines = match &text {
                Some(text) => text.lines().filter(|line| !line.trim().is_empty()).collect(),
                None => vec![given.as_str()],
            };
            for line in lines {
                let (name, value) =
                    line.split_once(':').ok_or_else(|| wrong_call("--header: expected 'Name: value'"))?;
                options = options.with_header(name.trim(), value);
            }
        }
        self.cacert.iter().try_fold(options, |options, path| Ok(options.with_root_certificates(read(path)?)))
    }
}

/// Connects to the `.vpg` file at `url`.
pub fn connect(url: &str, options: &HttpOptions) -> anyhow::Result<VpgStorage> {
    let storage = HttpStorage::open(url, options);
    let storage = storage.map_err(|error| classified(error.kind() == SourceErrorKind::OutOfRange, error))?;
    Ok(VpgStorage { name: storage.name().to_owned(), storage: Arc::new(storage) })
}

fn read(path: &Path) -> anyhow::Result<String> {
    let mut bytes = Vec::new();
    match std::fs::File::open(path).and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)) {
        Ok(length) if length as u64 > MAX_FILE_BYTES => {
            Err(anyhow!("{}: it has more than {} MiB", path.display(), MAX_FILE_BYTES >> 20))
        }
        Ok(_) => Ok(String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').to_owned()),
        Err(error) => Err(anyhow!("{}: {error}", path.display())),
    }
}

/// Takes the secrets out of any address from the command line that `message` repeats, as it may one that was given in
/// the wrong place.
pub fn without_secrets(message: String) -> String {
    let arguments = std::env::args_os().filter_map(|argument| argument.into_string().ok());
    arguments.fold(message, |message, argument| {
        let value = argument.strip_prefix("--").and_then(|flag| flag.split_once('=')).map_or(&*argument, |flag| flag.1);
        if HttpStorage::is_url(value) { message.replace(value, &HttpStorage::name_of(value)) } else { message }
    })
}

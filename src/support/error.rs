//! The one error type, and the wording of messages.

use std::path::{Path, PathBuf};

/// Why a request could not be carried out. The message names the cause and the fix.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting, number, expression or file that cannot be used.
    #[error("{0}")]
    Input(String),
    /// An outside tool is missing or failed.
    #[error("{0}")]
    Tool(String),
    /// A file could not be read or written.
    #[error("cannot {action} {}: {source}", path.display())]
    #[non_exhaustive]
    File {
        /// What was tried, such as "read".
        action: &'static str,
        /// The file.
        path: PathBuf,
        /// What the system reported.
        source: std::io::Error,
    },
    /// A fault in this library, which one of its own checks found.
    #[error(
        "internal error, which is no fault of your input: {0}\nPlease report it, with the command."
    )]
    Internal(String),
}

/// A result whose error is [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn file(action: &'static str, path: &Path) -> impl FnOnce(std::io::Error) -> Self {
        let path = path.to_owned();
        move |source| Self::File { action, path, source }
    }
}

/// Returns an [`Error::Input`] with a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::support::error::Error::Input(format!($($message)*)))
    };
}
pub(crate) use refuse;

/// A user's text, made short and printable for a message.
pub(crate) fn quoted(text: &str) -> String {
    const SHOWN: usize = 40;
    let mut shown = String::new();
    for letter in text.chars().take(SHOWN) {
        if letter.is_control() {
            shown.extend(letter.escape_default());
        } else {
            shown.push(letter);
        }
    }
    let rest = if text.chars().nth(SHOWN).is_some() { "..." } else { "" };
    format!("`{shown}{rest}`")
}

/// "1 cycle", or "8 cycles".
pub(crate) fn counted(count: impl Into<u64>, noun: &str) -> String {
    match count.into() {
        1 => format!("1 {noun}"),
        count => format!("{count} {noun}s"),
    }
}

/// A number to four digits, with an exponent only where plain digits would be long.
pub(crate) fn short(value: f64) -> String {
    let rounded: f64 = format!("{value:.3e}").parse().unwrap_or(value);
    let is_plain = rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs());
    if is_plain { rounded.to_string() } else { format!("{rounded:e}") }
}

/// A word as `0x` and as many digits as its width takes.
pub(crate) fn hex(word: impl std::fmt::LowerHex, width: u32) -> String {
    format!("0x{word:0digits$x}", digits = width.div_ceil(4) as usize)
}

pub(crate) fn not_one_of<'a>(text: &str, choices: impl Iterator<Item = &'a str>) -> Error {
    Error::Input(format!(
        "{} is not known: choose one of {}",
        quoted(text),
        choices.collect::<Vec<_>>().join(", ")
    ))
}

/// Names `path` in an error about its contents.
pub(crate) fn in_file(path: &Path) -> impl FnOnce(Error) -> Error {
    move |error| match error {
        Error::Input(message) => Error::Input(format!("{}: {message}", path.display())),
        error => error,
    }
}

//! The header of a stored file, as a unit reads it.

use crate::flags::Flags;
use crate::support::error::{Result, quoted, refuse};

/// What a stored file's header says.
#[derive(Clone, Debug)]
pub(crate) struct StatedHeader {
    /// The flags of its command, if this release knows them all.
    pub flags: Option<Flags>,
    /// Each label, and its text.
    pub lines: Vec<(&'static str, String)>,
}

impl StatedHeader {
    /// The lines whose text starts with `prefix`, without it.
    pub fn after(&self, prefix: &str) -> Self {
        let lines = self
            .lines
            .iter()
            .filter_map(|(label, text)| Some((*label, text.strip_prefix(prefix)?.into())));
        Self { flags: None, lines: lines.collect() }
    }

    /// The line with this label, if there is one. `read` gives `None` for text that it cannot use.
    pub fn line<T>(&self, label: &str, read: impl Fn(&str) -> Option<T>) -> Result<Option<T>> {
        let Some((_, text)) = self.lines.iter().find(|line| line.0 == label) else {
            return Ok(None);
        };
        match read(text) {
            None => {
                refuse!("the header's {label}, {}, cannot be read: restore that line", quoted(text))
            }
            value => Ok(value),
        }
    }
}

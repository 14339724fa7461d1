//! The text of a Liberty file, with each `include_file` replaced by the file that it names.

use super::syntax;
use crate::support::error::{Error, Result, in_file, quoted, refuse};
use std::io::Read;
use std::path::Path;

const MAX_BYTES: usize = 1 << 30;
const MAX_DEPTH: usize = 16;
const MAX_FILES: usize = 100_000;

pub(super) fn text(path: &Path) -> Result<String> {
    let mut whole = Whole { text: String::new(), files: 0 };
    whole.append(path, 0).map(|()| whole.text)
}

struct Whole {
    text: String,
    files: usize,
}

impl Whole {
    fn append(&mut self, path: &Path, depth: usize) -> Result<()> {
        let own = contents(path, MAX_BYTES.saturating_sub(self.text.len()))?;
        let mut copied = 0;
        self.files += 1;
        for (statement, name) in syntax::includes(&own).map_err(in_file(path))? {
            if depth == MAX_DEPTH || self.files >= MAX_FILES {
                refuse!(
                    "{} includes files more than {MAX_DEPTH} deep, or more than {MAX_FILES} in all: \
                     check that none includes itself",
                    path.display()
                );
            }
            // Tools differ on what the name is relative to.
            let places = [path.with_file_name(name), name.into()];
            let Some(included) = places.iter().find(|place| place.is_file()) else {
                refuse!(
                    "{} includes {}, which is not beside it or in the working folder: put it there",
                    path.display(),
                    quoted(name)
                );
            };
            self.text += &own[copied..statement.start];
            self.append(included, depth + 1)?;
            self.text.push('\n');
            copied = statement.end;
        }
        self.text += &own[copied..];
        Ok(())
    }
}

/// A file may be compressed with gzip.
fn contents(path: &Path, max_bytes: usize) -> Result<String> {
    let read = || {
        let mut file = std::io::BufReader::new(std::fs::File::open(path)?);
        let is_compressed = std::io::BufRead::fill_buf(&mut file)?.starts_with(&[0x1f, 0x8b]);
        let source: Box<dyn Read> = if is_compressed {
            Box::new(flate2::bufread::MultiGzDecoder::new(file))
        } else {
            Box::new(file)
        };
        let mut text = Vec::new();
        source.take(max_bytes as u64 + 1).read_to_end(&mut text).map(|_| text)
    };
    let text = read().map_err(Error::file("read", path))?;
    if text.len() > max_bytes {
        refuse!("{} takes the library over 1 GiB: give one with fewer cells", path.display());
    }
    Ok(String::from_utf8_lossy(&text).trim_start_matches('\u{feff}').into())
}

//! A file that can be read more than once, and its lines in any usual encoding.

use crate::support::error::{Error, Result, refuse};
use encoding_rs::{Decoder, Encoding};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

const MAX_BYTES: u64 = 256 << 20;
const CHUNK: usize = 1 << 16;

pub(crate) struct Source {
    file: File,
    path: PathBuf,
    pub length: u64,
}

/// A file with no name, which holds what `reader` gives up to just past the limit.
fn copied(reader: &mut dyn Read) -> std::io::Result<File> {
    let mut copy = tempfile::tempfile()?;
    std::io::copy(&mut reader.take(MAX_BYTES + 1), &mut copy).map(|_| copy)
}

impl Source {
    /// Stdin, for `-`, and pipes are copied to a file with no name.
    pub fn open(path: &Path) -> Result<Self> {
        let open = || {
            let mut file = if path == Path::new("-") {
                copied(&mut std::io::stdin())?
            } else {
                File::open(path)?
            };
            if !file.metadata()?.is_file() {
                file = copied(&mut file)?;
            }
            Ok((file.metadata()?.len(), file))
        };
        let (length, file) = open().map_err(Error::file("read", path))?;
        if length > MAX_BYTES {
            refuse!("{} is over the limit of {} MiB: split it", path.display(), MAX_BYTES >> 20);
        }
        Ok(Self { file, path: path.into(), length })
    }

    /// What it holds, if it is compressed with gzip, and else itself.
    pub fn unzipped(self) -> Result<Self> {
        if self.bytes(0, 2)? != [0x1f, 0x8b] {
            return Ok(self);
        }
        let unzip = || {
            (&self.file).rewind()?;
            let file = copied(&mut flate2::read::MultiGzDecoder::new(&self.file))?;
            Ok((file.metadata()?.len(), file))
        };
        let (length, file) = unzip().map_err(Error::file("unzip", &self.path))?;
        if length > MAX_BYTES {
            refuse!("it unzips to over {} MiB, which is the limit: split it", MAX_BYTES >> 20);
        }
        Ok(Self { file, length, ..self })
    }

    /// Up to `count` bytes from `start`.
    pub fn bytes(&self, start: u64, count: usize) -> Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(count.min(self.length as usize));
        let mut read = || {
            (&self.file).seek(SeekFrom::Start(start))?;
            (&self.file).take(count as u64).read_to_end(&mut bytes)
        };
        read().map_err(Error::file("read", &self.path)).map(|_| bytes)
    }

    fn is_utf8(&self) -> Result<bool> {
        let mut start = 0;
        loop {
            let bytes = self.bytes(start, CHUNK)?;
            start += match std::str::from_utf8(&bytes) {
                Ok("") => return Ok(true),
                Ok(text) => text.len(),
                // A character may straddle two chunks.
                Err(error) if error.valid_up_to() > 0 => error.valid_up_to(),
                Err(_) => return Ok(false),
            } as u64;
        }
    }
}

/// A source in UTF-8, UTF-16 or Windows-1252, with any line ending.
pub(crate) struct Text<'a> {
    source: &'a Source,
    encoding: &'static Encoding,
}

impl<'a> Text<'a> {
    pub fn new(source: &'a Source) -> Result<Self> {
        let start = source.bytes(0, 64)?;
        let zeros_at =
            |parity| start.len() > 1 && start.iter().skip(parity).step_by(2).all(|&byte| byte == 0);
        let encoding = match () {
            () if zeros_at(1) => encoding_rs::UTF_16LE,
            () if zeros_at(0) => encoding_rs::UTF_16BE,
            () if source.is_utf8()? => encoding_rs::UTF_8,
            () => encoding_rs::WINDOWS_1252,
        };
        Ok(Self { source, encoding })
    }

    /// A byte-order mark outranks the guess.
    pub fn lines(&self) -> Lines<'a> {
        let decoder = Some(self.encoding.new_decoder());
        Lines { source: self.source, decoder, read: 0, buffer: String::new(), start: 0, number: 0 }
    }

    /// The whole text, with each line ending in `\n`.
    pub fn whole(&self) -> Result<String> {
        let (mut lines, mut whole) = (self.lines(), String::new());
        while let Some((_, line)) = lines.next()? {
            whole.extend([line, "\n"]);
        }
        Ok(whole)
    }
}

pub(crate) struct Lines<'a> {
    source: &'a Source,
    /// `None` once all is decoded.
    decoder: Option<Decoder>,
    read: u64,
    buffer: String,
    /// Where the next line starts in `buffer`.
    start: usize,
    number: usize,
}

impl Lines<'_> {
    /// The next line's number and text.
    pub fn next(&mut self) -> Result<Option<(usize, &str)>> {
        self.next_unless(|_| false)
    }

    /// As [`Self::next`], but the line goes on past a break while it `is_open`.
    pub fn next_unless(&mut self, is_open: impl Fn(&str) -> bool) -> Result<Option<(usize, &str)>> {
        const MAX_JOINED: usize = 64;
        let first = self.number + 1;
        let mut searched = 0;
        loop {
            let rest = &self.buffer.as_bytes()[self.start..];
            let end = rest[searched..]
                .iter()
                .position(|byte| matches!(byte, b'\n' | b'\r'))
                .map(|at| searched + at);
            // A carriage return at the end of the buffer may be half of a break.
            if end.is_none_or(|end| end + 1 == rest.len()) && self.decoder.is_some() {
                searched = end.unwrap_or(rest.len());
                self.fill()?;
                continue;
            }
            if rest.is_empty() {
                return Ok(None);
            }
            let end = end.unwrap_or(rest.len());
            searched = (end + if rest[end..].starts_with(b"\r\n") { 2 } else { 1 }).min(rest.len());
            self.number += 1;
            let line = self.start..self.start + end;
            if !is_open(&self.buffer[line.clone()]) {
                self.start += searched;
                // DOS editors end a file with control-Z.
                return Ok(Some((first, self.buffer[line].trim_end_matches('\x1a'))));
            }
            if self.number - first == MAX_JOINED {
                refuse!("line {first} opens a quote that does not close: remove it");
            }
        }
    }

    fn fill(&mut self) -> Result<()> {
        let Some(decoder) = &mut self.decoder else { return Ok(()) };
        let bytes = self.source.bytes(self.read, CHUNK)?;
        self.read += bytes.len() as u64;
        let mut text = String::with_capacity(decoder.max_utf8_buffer_length(CHUNK).unwrap_or(0));
        let _ = decoder.decode_to_string(&bytes, &mut text, bytes.is_empty());
        if text.contains('\0') {
            refuse!("it is not text: save it as plain text or CSV");
        }
        self.buffer.drain(..std::mem::take(&mut self.start));
        self.buffer += &text;
        if bytes.is_empty() {
            self.decoder = None;
        }
        Ok(())
    }
}

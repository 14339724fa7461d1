//! WAV files, as a column for each channel. Full scale is 1.
//!
//! This reads PCM of 1 to 8 bytes and IEEE floats, in RIFF, its big-endian twin RIFX, and RF64.

use super::{ColumnSink, Entry, Layout, Source};
use crate::support::error::{Error, Result, counted, refuse};

const PCM: u64 = 1;
const IEEE_FLOAT: u64 = 3;
/// The real format is then the start of a GUID, later in the chunk.
const EXTENSIBLE: u64 = 0xfffe;
/// A writer on a pipe cannot go back to put in the size, and leaves zero, or this or more.
const LEAST_PLACEHOLDER_SIZE: u64 = 0x7fff_0000;
const MAX_CHUNKS: usize = 10_000;
const FRAMES_AT_ONCE: u64 = 1 << 12;

pub(crate) struct Sound<'a> {
    riff: Riff<'a>,
    format: Format,
    /// Where the samples start, and how many bytes of them the header announces.
    data_start: u64,
    stated_size: u64,
}

/// The `fmt ` chunk.
struct Format {
    is_float: bool,
    channels: u64,
    rate: u32,
    /// The bytes that hold one sample, and how many of their bits count. Those are the highest.
    bytes: u64,
    valid_bits: u64,
}

struct Riff<'a> {
    source: &'a Source,
    is_big_endian: bool,
}

fn damaged(why: &str) -> Error {
    Error::Input(format!("it is a WAV file that cannot be read, as {why}: save it again"))
}

impl Riff<'_> {
    fn number(&self, bytes: &[u8]) -> u64 {
        super::unsigned_of(bytes, self.is_big_endian)
    }

    /// The name and the size of the chunk at `at`, unless the file ends there.
    fn chunk(&self, at: u64) -> Result<Option<([u8; 4], u64)>> {
        let head = self.source.bytes(at, 8)?;
        let parts = head.split_first_chunk().filter(|(_, size)| size.len() == 4);
        Ok(parts.map(|(name, size)| (*name, self.number(size))))
    }

    /// Whether whole chunks, with names in text, fill the file from `at` to its end.
    fn has_only_chunks_from(&self, mut at: u64) -> Result<bool> {
        for _ in 0..MAX_CHUNKS {
            let Some((name, size)) = self.chunk(at)? else { break };
            if !name.iter().all(|byte| (b' '..=b'~').contains(byte)) {
                return Ok(false);
            }
            at += 8 + size;
            at += u64::from(size % 2 == 1 && at < self.source.length);
        }
        Ok(at == self.source.length)
    }

    fn format(&self, chunk: &[u8]) -> Result<Format> {
        let field = |at: usize, bytes: usize| {
            let found = chunk.get(at..at + bytes).map(|field| self.number(field));
            found.ok_or_else(|| damaged("its `fmt ` chunk is too short"))
        };
        let (mut tag, channels, frame_bytes) = (field(0, 2)?, field(2, 2)?, field(12, 2)?);
        let (rate, mut valid_bits) = (field(4, 4)?, field(14, 2)?);
        let stated_bytes = valid_bits.div_ceil(8);
        if tag == EXTENSIBLE {
            // sox writes the GUID of a RIFX file as a 16-bit tag and zeros, and not as a 32-bit one.
            tag = field(24, 2)? | field(26, 2)?;
            valid_bits = Some(field(18, 2)?).filter(|&bits| bits > 0).unwrap_or(valid_bits);
        }
        if tag != PCM && tag != IEEE_FLOAT {
            refuse!(
                "it is a compressed WAV file (format {tag:#06x}): save it as PCM or floats, as in \
                 sox in.wav -e signed-integer -b 16 out.wav"
            );
        }
        let bytes = frame_bytes.checked_div(channels).unwrap_or(0);
        let has_known_size = match tag {
            IEEE_FLOAT => [4, 8].contains(&bytes) && stated_bytes == bytes,
            // A byte is unsigned and anything longer is signed, so both sizes must say the same.
            _ => (1..=8).contains(&bytes) && (bytes.min(2)..=bytes).contains(&stated_bytes),
        };
        let has_right_rate = tag == IEEE_FLOAT || field(8, 4)? == rate * frame_bytes;
        if !has_known_size || bytes * channels != frame_bytes || !has_right_rate {
            return Err(damaged("the sizes in its `fmt ` chunk do not agree"));
        }
        Ok(Format { is_float: tag == IEEE_FLOAT, channels, rate: rate as u32, bytes, valid_bits })
    }
}

impl<'a> Sound<'a> {
    /// Reads the header. Gives `None` for a file of any other kind.
    pub fn open(source: &'a Source) -> Result<Option<Self>> {
        let head = source.bytes(0, 12)?;
        let kinds: [&[u8]; 4] = [b"RIFF", b"RIFX", b"RF64", b"BW64"];
        if head.get(8..) != Some(b"WAVE") || !kinds.contains(&&head[..4]) {
            return Ok(None);
        }
        let riff = Riff { source, is_big_endian: head.starts_with(b"RIFX") };
        let (mut at, mut format, mut long_size) = (12, None, None);
        for _ in 0..MAX_CHUNKS {
            let Some((name, size)) = riff.chunk(at)? else { break };
            let start = || source.bytes(at + 8, size.min(40) as usize);
            match &name {
                b"fmt " => format = Some(riff.format(&start()?)?),
                b"ds64" => long_size = start()?.get(8..16).map(|size| riff.number(size)),
                b"data" => {
                    let format =
                        format.ok_or_else(|| damaged("no `fmt ` chunk precedes its data"))?;
                    let stated_size = long_size.unwrap_or(size);
                    return Ok(Some(Self { riff, format, data_start: at + 8, stated_size }));
                }
                _ => {}
            }
            // A chunk of odd size is followed by one byte of padding.
            at += 8 + size.next_multiple_of(2);
        }
        Err(damaged("it has no `data` chunk"))
    }

    /// Samples a second, unless the header leaves that at zero.
    pub fn rate(&self) -> Option<u32> {
        Some(self.format.rate).filter(|&rate| rate > 0)
    }

    pub fn channels(&self) -> usize {
        self.format.channels as usize
    }

    /// Gives `sink` the samples of the channels that `layout` lists, or of the only one.
    pub(super) fn read(&self, layout: &Layout, sink: &mut ColumnSink) -> Result<Vec<String>> {
        let channels = self.picked_channels(layout)?;
        let (frames, mut notes) = self.frame_count()?;
        let spare_bits = self.spare_high_bits(frames)?;
        notes.extend((spare_bits > 0).then(|| {
            format!(
                "its {} valid bits were taken from the low end of each sample, where its writer \
                 put them. The format has them at the high end",
                self.format.valid_bits
            )
        }));
        let bytes = self.format.bytes as usize;
        self.for_each_frame(frames, |frame| {
            channels.iter().enumerate().try_for_each(|(column, channel)| {
                let bits = self.riff.number(&frame[channel * bytes..][..bytes]);
                sink(column, Entry::Float(self.format.value(bits, spare_bits)))
            })
        })?;
        Ok(notes)
    }

    fn picked_channels(&self, layout: &Layout) -> Result<Vec<usize>> {
        let Layout {
            columns,
            decimal_comma: false,
            delimiter: None,
            heading_lines: None,
            coe_bits: None,
            is_whole: _,
        } = layout
        else {
            refuse!(
                "of the flags for a file's shape, a WAV file takes only --column: drop the others"
            );
        };
        match layout.column_indexes().filter(|_| !columns.is_empty() || self.channels() == 1) {
            Some(picked) if picked.iter().all(|&channel| channel < self.channels()) => Ok(picked),
            _ => refuse!(
                "it has {}: pick with --column, counting from 1",
                counted(self.format.channels, "channel")
            ),
        }
    }

    /// The whole frames that the file has, with a note if it is cut off.
    fn frame_count(&self) -> Result<(u64, Vec<String>)> {
        let left = self.riff.source.length - self.data_start;
        let frame_bytes = self.format.frame_bytes();
        let runs_to_the_end = match self.stated_size {
            0 => !self.riff.has_only_chunks_from(self.data_start)?,
            size => size >= LEAST_PLACEHOLDER_SIZE,
        };
        let stated = if runs_to_the_end { left } else { self.stated_size } / frame_bytes;
        let frames = stated.min(left / frame_bytes);
        if frames == 0 {
            refuse!("it is a WAV file with no samples: record or save it again");
        }
        let note = format!("it is cut off: it has {frames} of the {stated} rows in its header");
        Ok((frames, Vec::from_iter((frames < stated).then_some(note))))
    }

    /// ALSA's `S24_LE` and some libraries put the valid bits at the low end of a longer sample,
    /// against the format. That shows as low bits that are set, under high bytes that are only a sign.
    fn spare_high_bits(&self, frames: u64) -> Result<u32> {
        let Format { is_float, bytes, valid_bits, .. } = self.format;
        let spare_bits = (8 * bytes).saturating_sub(valid_bits) as u32;
        if is_float || spare_bits < 8 {
            return Ok(0);
        }
        let (mut has_low_bits, mut has_high_bits) = (false, false);
        self.for_each_frame(frames, |frame| {
            for bits in frame.chunks(bytes as usize).map(|sample| self.riff.number(sample)) {
                has_low_bits |= bits.trailing_zeros() < spare_bits;
                has_high_bits |= ![0, (1 << spare_bits) - 1].contains(&(bits >> valid_bits));
            }
            Ok(())
        })?;
        Ok(if has_low_bits && !has_high_bits { spare_bits } else { 0 })
    }

    fn for_each_frame(
        &self,
        frames: u64,
        mut visit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let frame_bytes = self.format.frame_bytes();
        for first in (0..frames).step_by(FRAMES_AT_ONCE as usize) {
            let length = FRAMES_AT_ONCE.min(frames - first) * frame_bytes;
            let part =
                self.riff.source.bytes(self.data_start + first * frame_bytes, length as usize)?;
            part.chunks_exact(frame_bytes as usize).try_for_each(&mut visit)?;
        }
        Ok(())
    }
}

impl Format {
    fn frame_bytes(&self) -> u64 {
        self.channels * self.bytes
    }

    /// A sample as a fraction of full scale, without its `spare_bits` highest bits.
    fn value(&self, bits: u64, spare_bits: u32) -> f64 {
        match (self.is_float, self.bytes) {
            (true, 4) => f32::from_bits(bits as u32).into(),
            (true, _) => f64::from_bits(bits),
            (false, 1) => (bits as f64 - 128.0) / 128.0,
            (false, bytes) => {
                let count = (bits << (64 - 8 * bytes as u32 + spare_bits)) as i64;
                libm::scalbn(count as f64, -63)
            }
        }
    }
}

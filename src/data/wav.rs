//! WAV files, as a column for each channel. Full scale is 1.

use super::Source;
use crate::error::{Error, Result};
use hound::{SampleFormat, WavReader};
use std::io::Cursor;

pub(crate) struct Sound(WavReader<Cursor<Vec<u8>>>);

fn unreadable(error: hound::Error) -> Error {
    Error::Input(format!(
        "it is a WAV file that cannot be read ({error}): save it as plain PCM or 32-bit floats"
    ))
}

impl Sound {
    /// `None` for a file of any other kind.
    pub fn open(source: &Source) -> Result<Option<Self>> {
        let head = source.bytes(0, 12)?;
        if !head.starts_with(b"RIFF") || !head.ends_with(b"WAVE") {
            return Ok(None);
        }
        let bytes = Cursor::new(source.bytes(0, usize::MAX)?);
        Ok(Some(Self(WavReader::new(bytes).map_err(unreadable)?)))
    }

    /// Samples a second.
    pub fn rate(&self) -> u32 {
        self.0.spec().sample_rate
    }

    pub fn channels(self) -> Result<Vec<Vec<f64>>> {
        let spec = self.0.spec();
        let unit = libm::scalbn(1.0, 1 - i32::from(spec.bits_per_sample));
        let samples: hound::Result<Vec<f64>> = match spec.sample_format {
            SampleFormat::Float => self.0.into_samples::<f32>().map(|x| Ok(x?.into())).collect(),
            SampleFormat::Int => {
                self.0.into_samples::<i32>().map(|x| Ok(f64::from(x?) * unit)).collect()
            }
        };
        let (samples, count) = (samples.map_err(unreadable)?, spec.channels.into());
        let channel = |first| samples.iter().copied().skip(first).step_by(count).collect();
        Ok((0..count).map(channel).collect())
    }
}

//! The host's side of the board shell's serial protocol, which docs/synthesis.md describes.

use crate::support::error::{Error, Result};
use num_bigint::BigUint;
use std::io::{ErrorKind, Read, Write};
use std::time::{Duration, Instant};

pub(crate) const BAUD: u32 = 115_200;
/// Requests in flight at once: half of the tags, so that a late reply cannot pass for a new one.
pub(crate) const WINDOW: usize = 8;
const REPLY_TIMEOUT: Duration = Duration::from_millis(500);
const MAX_SILENT_ROUNDS: u32 = 4;

pub(crate) struct Link<P> {
    port: P,
    device: String,
    /// The bits of data in a request, and in a reply.
    bits: [u32; 2],
    next_tag: u8,
    /// The reply that is coming in.
    frame: Vec<u8>,
    /// Requests that had to be sent again.
    pub repeats: u64,
}

impl<P: Read + Write> Link<P> {
    pub fn new(port: P, device: &str, bits: [u32; 2]) -> Self {
        Self { port, device: device.into(), bits, next_tag: 0, frame: Vec::new(), repeats: 0 }
    }

    /// The data and flags that answer up to `WINDOW` requests, each a 3-bit code and its data.
    pub fn exchange(&mut self, operations: &[(u8, BigUint)]) -> Result<Vec<(BigUint, u8)>> {
        let first_tag = self.next_tag;
        self.next_tag = (first_tag + operations.len() as u8) % 16;
        let mut replies = vec![None; operations.len()];
        let mut silent_rounds = 0;
        loop {
            let missing: Vec<usize> =
                (0..replies.len()).filter(|&index| replies[index].is_none()).collect();
            let request =
                |&index: &usize| self.request((first_tag + index as u8) % 16, &operations[index]);
            let bytes: Vec<u8> = missing.iter().flat_map(request).collect();
            self.port.write_all(&bytes).map_err(|error| self.fault(&error.to_string()))?;
            self.collect(first_tag, &mut replies)?;
            let still_missing = replies.iter().filter(|reply| reply.is_none()).count();
            if still_missing == 0 {
                return Ok(replies.into_iter().flatten().collect());
            }
            self.repeats += still_missing as u64;
            silent_rounds = if still_missing == missing.len() { silent_rounds + 1 } else { 0 };
            if silent_rounds == MAX_SILENT_ROUNDS {
                return Err(self.fault("timed out"));
            }
        }
    }

    fn fault(&self, cause: &str) -> Error {
        Error::Tool(format!(
            "no reply from {} ({cause}): check that it is the board's UART, and that the board holds a \
             bitstream from `lns synth --board` with these design flags",
            self.device
        ))
    }

    fn request(&self, tag: u8, (code, data): &(u8, BigUint)) -> Vec<u8> {
        let mut frame = [vec![0x80 | code << 4 | tag], data.to_radix_le(128)].concat();
        frame.resize(1 + self.bits[0].div_ceil(7) as usize, 0);
        frame.push(check_byte(&frame));
        frame
    }

    /// Reads replies until all are in, or the timeout passes.
    fn collect(&mut self, first_tag: u8, replies: &mut [Option<(BigUint, u8)>]) -> Result<()> {
        let deadline = Instant::now() + REPLY_TIMEOUT;
        let mut buffer = [0; 256];
        while replies.contains(&None) && Instant::now() < deadline {
            let count = match self.port.read(&mut buffer) {
                Err(error)
                    if matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::Interrupted) =>
                {
                    0
                }
                other => other.map_err(|error| self.fault(&error.to_string()))?,
            };
            for &byte in &buffer[..count] {
                if let Some((tag, reply)) = self.take_byte(byte)
                    && let Some(slot) = replies.get_mut(usize::from((16 + tag - first_tag) % 16))
                {
                    *slot = Some(reply);
                }
            }
        }
        Ok(())
    }

    /// The tag and contents of a reply, when `byte` completes a sound one.
    fn take_byte(&mut self, byte: u8) -> Option<(u8, (BigUint, u8))> {
        if byte & 0x80 != 0 {
            self.frame = vec![byte];
        } else if self.frame.len() as u32 == 1 + self.bits[1].div_ceil(7) {
            let frame = std::mem::take(&mut self.frame);
            let result = BigUint::from_radix_le(&frame[1..], 128).expect("each group has 7 bits");
            return (byte == check_byte(&frame))
                .then_some((frame[0] & 15, (result, frame[0] >> 4 & 7)));
        } else if !self.frame.is_empty() {
            self.frame.push(byte);
        }
        None
    }
}

fn check_byte(frame: &[u8]) -> u8 {
    frame.iter().fold(0u8, |sum, &byte| sum.wrapping_add(byte)) & 0x7f
}

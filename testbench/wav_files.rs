//! WAV files in and out, held to scipy.

use crate::large_kernels::filter;
use crate::support::*;
use lns_alu::{Number, NumberFile};
use num_traits::ToPrimitive;

fn python(scratch: &Scratch, code: &str) -> String {
    let imports = "import numpy as np\nfrom scipy.io import wavfile as wav\n";
    scratch.write("script.py", format!("{imports}{code}"));
    scratch.run("python3 script.py").ok()
}

/// One channel, counting from 1, and the notes.
fn channel(path: &std::path::Path, number: usize) -> lns_alu::Result<(Vec<f64>, Vec<String>)> {
    let mut samples = Vec::new();
    let keep = |sample: Number| {
        let Number::Finite(value) = sample else { panic!("{sample:?} is no sample") };
        samples.extend(value.to_f64());
        Ok(())
    };
    NumberFile::new(path).column(number).read(keep).map(|notes| (samples, notes))
}

/// scipy ships the files of its own tests: RIFX, RF64, every size of sample, and damaged ones.
#[test]
fn each_of_scipys_files_is_read_or_refused_as_scipy_does() {
    let script = r#"
import json, pathlib, scipy.io
found = {}
for path in (pathlib.Path(scipy.io.__file__).parent / "tests" / "data").glob("*.wav"):
    try:
        x = wav.read(path)[1]
    except ValueError:
        found[str(path)] = None
        continue
    half = 2.0 ** (8 * x.itemsize - 1)
    x = {"f": x, "i": x / half, "u": x / half - 1}[x.dtype.kind]
    found[str(path)] = np.atleast_2d(x.T).astype(float, order="C").view("u8").tolist()
print(json.dumps(found))"#;
    type Channels = Option<Vec<Vec<u64>>>;
    let found: std::collections::BTreeMap<String, Channels> =
        serde_json::from_str(&python(&Scratch::new(), script)).unwrap();
    assert!(found.values().flatten().count() >= 15 && found.values().any(Option::is_none));
    for (path, expected) in found {
        let Some(expected) = expected else {
            assert!(channel(path.as_ref(), 1).is_err(), "{path}");
            continue;
        };
        for (number, expected) in (1..).zip(expected) {
            let expected = Vec::from_iter(expected.into_iter().map(f64::from_bits));
            match channel(path.as_ref(), number) {
                Ok((samples, _)) => assert!(samples == expected, "{path}"),
                Err(error) => assert!(expected.is_empty(), "{path}: {error}"),
            }
        }
    }
}

/// A mono RIFF file with the samples 0.5, -0.25 and 0.125 at the high end of each container.
struct Wave {
    bytes: u16,
    valid_bits: u16,
    /// What follows the first 16 bytes of the `fmt ` chunk.
    extension: Vec<u8>,
    before_data: &'static [u8],
    size: Option<u32>,
    /// How far the samples are moved toward the low end.
    shift: u32,
}

const VALUES: [f64; 3] = [0.5, -0.25, 0.125];

impl Wave {
    fn pcm(bytes: u16, valid_bits: u16) -> Self {
        Self { bytes, valid_bits, extension: Vec::new(), before_data: b"", size: None, shift: 0 }
    }

    fn extensible(bytes: u16, valid_bits: u8) -> Self {
        let guid = b"\x01\0\0\0\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71";
        let extension = [&[22, 0, valid_bits, 0, 4, 0, 0, 0][..], guid].concat();
        Self { extension, ..Self::pcm(bytes, 8 * bytes) }
    }

    fn file(&self, values: &[f64]) -> Vec<u8> {
        let tag: u16 = if self.extension.len() == 24 { 0xfffe } else { 1 };
        let sample = |value: &f64| {
            let count = (value * 2f64.powi(63)) as i64 >> self.shift;
            count.to_le_bytes()[8 - usize::from(self.bytes)..].to_vec()
        };
        let data = Vec::from_iter(values.iter().flat_map(sample));
        let body = [
            &b"WAVEfmt "[..],
            &(16 + self.extension.len() as u32).to_le_bytes(),
            &[tag, 1].map(u16::to_le_bytes).concat(),
            &[8000, 8000 * u32::from(self.bytes)].map(u32::to_le_bytes).concat(),
            &[self.bytes, self.valid_bits].map(u16::to_le_bytes).concat(),
            &self.extension,
            self.before_data,
            b"data",
            &self.size.unwrap_or(data.len() as u32).to_le_bytes(),
            &data,
        ]
        .concat();
        [&b"RIFF"[..], &self.size.unwrap_or(body.len() as u32).to_le_bytes(), &body].concat()
    }
}

fn read(file: Vec<u8>) -> lns_alu::Result<(Vec<f64>, Vec<String>)> {
    let scratch = Scratch::new();
    scratch.write("sound.wav", file);
    channel(&scratch.path("sound.wav"), 1)
}

#[test]
fn what_other_writers_leave_is_read() {
    let waves = [
        Wave::extensible(4, 24),
        Wave::extensible(3, 20),
        Wave::pcm(3, 20),
        Wave { extension: vec![0, 0], ..Wave::pcm(4, 32) },
        Wave { before_data: b"LIST\x03\0\0\0abc\0", ..Wave::pcm(2, 16) },
    ];
    let piped =
        [0, u32::MAX, 0x7fff_f000].map(|size| Wave { size: Some(size), ..Wave::pcm(2, 16) });
    for (index, wave) in waves.iter().chain(&piped).enumerate() {
        assert_eq!(read(wave.file(&VALUES)).unwrap(), (VALUES.into(), vec![]), "{index}");
    }
}

#[test]
fn what_is_odd_about_a_file_is_said() {
    let fine = [0.5 + 2f64.powi(-23), -0.25];
    let (samples, notes) = read(Wave { shift: 8, ..Wave::extensible(4, 24) }.file(&fine)).unwrap();
    assert_eq!(samples, fine);
    assert_has(&notes[0], "from the low end");

    let whole = Wave::pcm(2, 16).file(&VALUES);
    let (samples, notes) = read(whole[..whole.len() - 1].into()).unwrap();
    assert_eq!(samples, VALUES[..2]);
    assert_has(&notes[0], "it has 2 of the 3 rows");
    for length in 12..=45 {
        assert_has(&read(whole[..length].into()).unwrap_err().to_string(), "it is a WAV file");
    }
    // Its size of zero is true, and what follows is no sound.
    let tagged = [Wave::pcm(2, 16).file(&[]), b"LIST\x04\0\0\0INFO".into()].concat();
    assert_has(&read(tagged).unwrap_err().to_string(), "no samples");
}

#[test]
fn a_kernel_takes_the_channels_in_order_and_keeps_the_rate() {
    let scratch = Scratch::new();
    python(
        &scratch,
        "x = np.array([[0.5, -1], [-0.25, 0.125]])
for kind, scale, zero in [('u1', 128, 128), ('i2', 2**15, 0), ('i4', 2**31, 0), ('f4', 1, 0), ('f8', 1, 0)]:
    wav.write(f'{kind}.wav', 8000, (x*scale + zero).astype(kind))",
    );
    let eval = |flags: &str| {
        let source = "in a, b: s16/15; out p: s16/15 = prev(a); out q: s16/15 = b";
        scratch.run(&format!("lns eval --format signed --f 10 '{source}' {flags}"))
    };
    for kind in ["u1", "i2", "i4", "f4", "f8"] {
        assert_eq!(eval(&format!("--data {kind}.wav")).ok(), "p,q,flags\n0,-1,0\n0.5,0.125,0\n");
    }
    eval("--data i2.wav --column 2,1 -o out.wav").ok();
    let written = || python(&scratch, "rate, x = wav.read('out.wav'); print(rate, x.tolist())");
    assert_eq!(written(), "8000 [[0.0, 0.5], [-1.0, -0.25]]\n");
    assert_has(&eval("--data i2.wav --column 1,3").refuses(), "it has 2 channels");
    assert_has(&eval("--data i2.wav -o i2.wav").refuses(), "would be overwritten");
    scratch.write("rows.csv", "a,b\n0,0\n");
    assert_has(&eval("--data rows.csv -o out.wav").refuses(), "add --rate");

    for (flags, rate) in [("", 8000), ("--rate 100", 100)] {
        let eval = "eval --format signed --f 10 a*b --data <(cat i2.wav) -o out.wav";
        scratch.run(&format!("bash -c '{} {eval} {flags}'", word(LNS))).ok();
        assert_eq!(written(), format!("{rate} [-0.5, -0.03125]\n"));
    }
}

#[test]
#[ignore = "slow"]
fn a_sound_goes_through_a_long_filters_verilog_with_the_models_bits() {
    let (scratch, flags) = (Scratch::new(), "--format signed --f 10");
    scratch.write("filter.lns", filter(32));
    let sound = "t = np.arange(2000) / 8000
x = 0.3*np.sin(2*np.pi*(100 + 4000*t)*t) + np.random.default_rng(1).normal(0, 0.05, t.size)
wav.write('chirp.wav', 8000, (x*2**15).astype('i2'))
print(*wav.read('chirp.wav')[1].view('u2'))";
    let inputs = python(&scratch, sound);
    let line = format!("lns eval {flags} --expr-file filter.lns --data chirp.wav --json");
    let output = scratch.run(&line).json(0)["outputs"]["y"].take();
    assert!(output["snr_db"].as_f64().unwrap() > 50.0);
    let vector = |(x, y): (&str, &serde_json::Value)| {
        format!("{:x} {:x}\n", x.parse::<u16>().unwrap(), y.as_u64().unwrap())
    };
    let pairs = inputs.split_whitespace().zip(output["bits"].as_array().unwrap());
    scratch.write("vectors.txt", pairs.map(vector).collect::<String>());
    scratch.run(&format!("lns gen {flags} --expr-file filter.lns --interval 8 -o design.v")).ok();
    assert!(crate::large_kernels::program_bits(&scratch.read("design.v")) > Some(64));
    let line = "lns sim --rtl design.v --vectors vectors.txt --cycles 20000";
    assert_has(&scratch.run(line).ok(), "pass");
}

#[test]
fn a_sound_in_whole_numbers_is_told_of_its_scale() {
    let scratch = Scratch::new();
    scratch.write("quiet.wav", Wave::pcm(2, 16).file(&[0.25, -0.125, 0.375]));
    let source = "'in x: s16/0; out y = x/3' --data quiet.wav";
    let warned = scratch.run(&format!("lns eval --format signed --f 10 {source}")).exits(0).stderr;
    assert_has(&warned, "full scale is 1: declare it as s16/15");
    assert!(!warned.contains("inf dB"));
    assert_has(&scratch.run(&format!("lns fit {source} --snr 40")).refuses(), "s16/15");
}

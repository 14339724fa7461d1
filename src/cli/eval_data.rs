//! `lns eval --data`.

use super::output::{print_json, refuse, remark, stream};
use lns_alu::{
    Assumptions, Design, Error, Kernel, KernelRun, NumberFile, Program, Result, write_whole,
};
use serde_json::json;
use std::io::{Cursor, Write};
use std::path::Path;

/// Where the outputs go.
pub(super) struct Sink<'a> {
    pub path: Option<&'a Path>,
    pub rate: Option<u32>,
    pub is_json: bool,
}

pub(super) fn run(
    design: &Design,
    program: &Program,
    file: &NumberFile,
    sink: &Sink,
) -> Result<()> {
    let is_wav = sink
        .path
        .and_then(Path::extension)
        .is_some_and(|ending| ending.eq_ignore_ascii_case("wav"));
    if !is_wav && sink.rate.is_some() {
        refuse!("--rate is for a WAV file: end the name after -o in .wav, or drop --rate");
    }
    let mut kernel = Kernel::new(design, program, &Assumptions::for_design(design))?;
    let (samples, notes) = kernel.read(file)?;
    let rate = sink.rate.or(samples.rate()).filter(|_| is_wav);
    if is_wav && rate.is_none() {
        refuse!("a WAV file needs its samples a second: add --rate, such as --rate 48000");
    }
    notes.iter().for_each(|note| remark(&format!("note: {note}")));
    let run = kernel.run(&samples)?;
    if let Some(path) = sink.path {
        let mut bytes = Cursor::new(Vec::new());
        let written = match rate {
            Some(rate) => write_wav(&run, rate, &mut bytes).map_err(|error| error.to_string()),
            None => write_csv(&run, &mut bytes).map_err(|error| error.to_string()),
        };
        written.map_err(|why| Error::Input(format!("cannot write {}: {why}", path.display())))?;
        write_whole([(path, &bytes.get_ref()[..])])?;
    }
    match (sink.is_json, sink.path) {
        (true, _) => print_json(&report(&run))?,
        (false, None) => stream(|out| write_csv(&run, out))?,
        (false, Some(_)) => {}
    }
    for trace in &run.outputs {
        let (worst, snr) = (trace.worst_error(), trace.snr_db());
        remark(&format!(
            "{}: worst error {worst:.3e}, signal-to-noise ratio {snr:.1} dB",
            trace.name
        ));
    }
    let flagged = run.flags.iter().filter(|&&flags| flags != 0).count();
    if flagged > 0 {
        remark(&format!("{flagged} of {} rows raised a flag", run.flags.len()));
    }
    Ok(())
}

fn write_wav(run: &KernelRun, sample_rate: u32, out: &mut Cursor<Vec<u8>>) -> hound::Result<()> {
    let channels = u16::try_from(run.outputs.len())
        .ok()
        .filter(|&count| count <= 64)
        .ok_or(hound::Error::Unsupported)?;
    let mut writer = hound::WavWriter::new(
        out,
        hound::WavSpec {
            channels,
            sample_rate,
            bits_per_sample: 32,
            sample_format: hound::SampleFormat::Float,
        },
    )?;
    for row in 0..run.flags.len() {
        run.outputs.iter().try_for_each(|trace| writer.write_sample(trace.values[row] as f32))?;
    }
    writer.finalize()
}

fn write_csv(run: &KernelRun, out: &mut dyn Write) -> std::io::Result<()> {
    // The last column has that heading.
    let heading = |name: &str| if name == "flags" { "flags_out".into() } else { name.to_owned() };
    run.outputs.iter().try_for_each(|trace| write!(out, "{},", heading(&trace.name)))?;
    writeln!(out, "flags")?;
    run.flags.iter().enumerate().try_for_each(|(row, flags)| {
        run.outputs.iter().try_for_each(|trace| write!(out, "{},", trace.text(row)))?;
        writeln!(out, "{flags}")
    })
}

fn report(run: &KernelRun) -> serde_json::Value {
    let output = |trace: &lns_alu::Trace| {
        let fields = json!({
            "worst_error": trace.worst_error(),
            "snr_db": trace.snr_db(),
            "values": trace.values,
            "bits": trace.bits,
        });
        (trace.name.clone(), fields)
    };
    let outputs: serde_json::Value = run.outputs.iter().map(output).collect();
    json!({"rows": run.flags.len(), "outputs": outputs, "flags": run.flags})
}

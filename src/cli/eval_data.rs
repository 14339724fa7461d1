//! `lns eval --data`.

use super::output::{print_json, refuse, remark, stream, warn};
use super::run_files::{FileKind, write_csv};
use lns_alu::{
    Assumptions, Design, FlagCause, Kernel, KernelRun, NumberFile, PortShape, Program, Result,
    Trace, write_whole,
};
use serde_json::json;
use std::path::Path;

/// Past this many, the causes of flags are left to the JSON.
const MAX_LISTED_CAUSES: usize = 10;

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
    let kind = sink.path.map_or(FileKind::Csv, FileKind::of);
    if kind != FileKind::Wav && sink.rate.is_some() {
        refuse!("--rate is for a WAV file: end the name after -o in .wav, or drop --rate");
    }
    let mut kernel = Kernel::new(design, program, &Assumptions::for_design(design))?;
    let (samples, notes) = kernel.read(file)?;
    let rate = sink.rate.or(samples.rate());
    if kind == FileKind::Wav && rate.is_none() {
        refuse!("a WAV file needs its samples a second: add --rate, such as --rate 48000");
    }
    notes.iter().for_each(|note| remark(&format!("note: {note}")));
    let run = kernel.run(&samples)?;
    warn(&kernel.input_warnings());
    if let Some(path) = sink.path {
        write_whole([(path, &kind.contents(&run, rate.unwrap_or(0))?[..])])?;
    }
    let causes = kernel.flag_causes();
    match (sink.is_json, sink.path) {
        (true, _) => print_json(&report(&run, &causes))?,
        (false, None) => stream(|out| write_csv(&run, out))?,
        (false, Some(_)) => {}
    }
    run.by_port().for_each(|(_, trace)| remark(&format!("{}: {}", trace.name, errors(&trace))));
    let flagged = run.flags.iter().filter(|&&flags| flags != 0).count();
    if flagged > 0 {
        remark(&format!("{flagged} of {} rows raised a flag:", run.flags.len()));
        causes.iter().take(MAX_LISTED_CAUSES).for_each(|cause| remark(&format!("  {cause}")));
        if causes.len() > MAX_LISTED_CAUSES {
            remark(&format!("  --json lists {} more", causes.len() - MAX_LISTED_CAUSES));
        }
    }
    Ok(())
}

/// An output's errors, and the rows that they are measured on.
fn errors(trace: &Trace) -> String {
    let (worst, snr, left_out) = (trace.worst_error(), trace.snr_db(), trace.rows_left_out());
    if trace.measured_rows() == 0 {
        return format!("no error is measured, as {}", left_out.unwrap_or("it has no rows".into()));
    }
    let ratio = match snr.is_nan() {
        true => "and no signal-to-noise ratio, as its true value is always zero".into(),
        false => format!("signal-to-noise ratio {snr:.1} dB"),
    };
    let rows = left_out.map(|left_out| format!(". That leaves rows out: {left_out}"));
    format!("worst error {worst:.3e}, {ratio}{}", rows.unwrap_or_default())
}

fn nested<T: serde::Serialize>(elements: &[T], shape: &[usize]) -> serde_json::Value {
    match shape {
        [_, inner @ ..] if !inner.is_empty() => {
            elements.chunks(inner.iter().product()).map(|row| nested(row, inner)).collect()
        }
        _ => json!(elements),
    }
}

fn report(run: &KernelRun, causes: &[FlagCause]) -> serde_json::Value {
    let output = |(port, trace): (&PortShape, Trace)| {
        let shape = [&[run.flags.len()], &port.shape[..]].concat();
        let fields = json!({
            "worst_error": trace.worst_error(),
            "snr_db": trace.snr_db(),
            "measured_rows": trace.measured_rows(),
            "values": nested(&trace.values, &shape),
            "bits": nested(&trace.bits, &shape),
        });
        (trace.name.clone(), fields)
    };
    let outputs: serde_json::Value = run.by_port().map(output).collect();
    json!({"rows": run.flags.len(), "outputs": outputs, "flags": run.flags, "flag_causes": causes})
}

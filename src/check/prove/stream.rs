//! A stream is a pipeline that can stand still, and a place for one beat after it.
//!
//! The pipeline moves only while that place is empty. So each result that it puts out is offered
//! at once, and then held until it is taken. What it puts out is the business of the other claims.

use super::engine::{Bit, Cuts, Logic, Roms, Run, Word, constant};
use super::findings::Findings;
use super::prover::{ProofResult, Prover, free_running};
use super::refusal;
use crate::netlist::{StreamField, StreamPorts};

const TAG_IN: &str = StreamPorts::TAG[0];
const TAG_OUT: &str = StreamPorts::TAG[1];
const BEAT: [&str; 3] = ["m_axis_tdata", "m_axis_tlast", "m_axis_tuser"];

pub(super) fn prove(prover: &Prover, findings: &mut Findings) -> ProofResult<()> {
    let Some(stream) = &prover.core.stream else { return Ok(()) };
    prove_pipeline(prover)?;
    prove_wrapper(prover, stream)?;
    findings.claims.extend([
        "A stall changes no register of the pipeline, and tlast and tuser travel with their operation (SAT).".into(),
        "Under any stalls and resets, each beat that is taken enters the pipeline once, and each result is offered at once and holds still until it is taken. So none is lost, repeated or reordered (SAT).".into(),
    ]);
    Ok(())
}

fn prove_pipeline(prover: &Prover) -> ProofResult<()> {
    let (g, circuit) = (&Logic::new(), prover.circuit(&prover.pipeline, &Cuts::new())?);
    let mut run = free_running(g, &circuit, Roms::Uninterpreted);
    run.set("enable", 0, vec![Bit::ZERO]);
    let [is_still, gains_no_x] = run.stands_still();
    prover.require(g, is_still, "a register of the pipeline may change during a stall")?;
    prover.require_known(g, Bit::ONE, gains_no_x, "a stalled register")?;

    let circuit = prover.phased(&prover.operator_cuts())?;
    let mut run = free_running(g, &circuit, Roms::Real);
    run.set("in_valid", 0, vec![Bit::ONE]);
    if prover.core.signature.has_beats() {
        run.set("in_last", 0, vec![Bit::ONE]);
    }
    let is_carried = g.equal(&run.read(TAG_OUT, prover.core.latency()), &run.read(TAG_IN, 0));
    prover.require(g, is_carried, "tlast or tuser may part from its operation")?;
    let is_known = run.is_known(&[TAG_OUT], prover.core.latency());
    prover.require_known(g, Bit::ONE, is_known, "tlast or tuser")
}

/// One step of an induction over the cycles, from any state. The pipeline may put out anything.
fn prove_wrapper(prover: &Prover, stream: &StreamPorts) -> ProofResult<()> {
    let (g, top) = (&Logic::new(), prover.design().name());
    let circuit = prover.circuit(top, &Cuts::from([(&prover.pipeline[..], u32::MAX)]))?;
    let [(_, inner)] = &circuit.cut_ports()[..] else {
        return Err(
            refusal(format!("`{top}` must have one instance of `{}`", prover.pipeline)).into()
        );
    };
    let mut run = Run::new(g, &circuit, Roms::Real);
    let [rst, sink_ready, ready, valid] =
        ["rst", "m_axis_tready", "s_axis_tready", "m_axis_tvalid"].map(|port| run.read(port, 0)[0]);
    let [moves, moves_next] = [0, 1].map(|cycle| run.read_nets(inner["enable"], cycle)[0]);
    let [beat, next_beat] = [0, 1].map(|cycle| run.read_all(&BEAT, cycle));
    let data = run.read("s_axis_tdata", 0);

    let places =
        |field: &StreamField| Vec::from_iter(field.places().flatten().map(|at| at as usize));
    let mut fed: Vec<(&str, Word)> = vec![
        ("rst", vec![rst]),
        ("in_valid", run.read("s_axis_tvalid", 0)),
        (TAG_IN, run.read_all(&["s_axis_tlast", "s_axis_tuser"], 0)),
    ];
    fed.extend(stream.reads_last.then(|| ("in_last", run.read("s_axis_tlast", 0))));
    let given = |field| places(field).into_iter().map(|at| data[at]).collect();
    fed.extend(stream.inputs.iter().map(|input| (&input.name[..], given(input))));
    let mut put_out = constant(0, run.read("m_axis_tdata", 0).len());
    let mut pipeline = |port: &str| run.read_nets(inner[port], 0);
    let is_fed = g.all(fed.iter().map(|(port, word)| g.equal(&pipeline(port), word)));
    for output in &stream.outputs {
        places(output)
            .into_iter()
            .zip(pipeline(&output.name))
            .for_each(|(at, bit)| put_out[at] = bit);
    }
    put_out.extend(pipeline(TAG_OUT));

    let has_beat = g.and(!rst, g.or(!moves, pipeline("out_valid")[0]));
    let is_paced = prover.core.interval() > 1;
    let is_due = if is_paced { pipeline("in_ready")[0] } else { Bit::ONE };
    let is_stalled = g.and(valid, !sink_ready);
    let is_same = |a, b| !g.xor(a, b);
    [
        (is_fed, "the pipeline may not get the stream's inputs"),
        (
            is_same(ready, g.all([moves, !rst, is_due])),
            "s_axis_tready may not say whether a beat enters",
        ),
        (is_same(valid, has_beat), "m_axis_tvalid may not say whether there is a beat"),
        (
            g.implies(g.and(valid, moves), g.equal(&beat, &put_out)),
            "a beat may not be the pipeline's",
        ),
        (is_same(moves_next, !is_stalled), "the pipeline may not stop just when a beat is held"),
        (g.implies(is_stalled, g.equal(&next_beat, &beat)), "a stalled beat may change"),
    ]
    .into_iter()
    .try_for_each(|(claim, fault)| prover.require(g, claim, fault))?;

    // The induction for X is alike. A reset starts it, whatever the registers hold.
    let mut known = |port: &str, cycle| run.are_known(inner[port], cycle);
    let has_known_controls = g.all(
        ["enable", "out_valid"]
            .into_iter()
            .chain(is_paced.then_some("in_ready"))
            .map(|port| known(port, 0)),
    );
    let is_answer_known =
        g.all(prover.answer().into_iter().chain([TAG_OUT]).map(|port| known(port, 0)));
    let feeds_no_x = g.all(fed.iter().map(|(port, _)| known(port, 0)).collect::<Word>());
    let moves_next_is_known = known("enable", 1);
    let [is_beat_known, is_next_beat_known] = [0, 1].map(|cycle| run.is_known(&BEAT, cycle));
    let has_result = run.read_nets(inner["out_valid"], 0)[0];
    let hypothesis = g.all([
        has_known_controls,
        g.implies(has_result, is_answer_known),
        g.implies(!moves, is_beat_known),
    ]);
    let is_known = g.all([
        feeds_no_x,
        moves_next_is_known,
        run.is_known(&["s_axis_tready", "m_axis_tvalid"], 0),
        g.implies(valid, is_beat_known),
        g.implies(is_stalled, is_next_beat_known),
    ]);
    prover.require_known(g, g.or(rst, hypothesis), is_known, "a port of the stream")
}

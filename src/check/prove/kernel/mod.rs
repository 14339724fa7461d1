//! An expression's or kernel's wiring and timing, with its operators as uninterpreted functions.
//!
//! Each step of the program is matched to an instance that gets that step's operands, and whose
//! module does that step's job. The outputs and flags must then be those of the steps.

mod angle;
mod calls;
mod constant_sums;
mod contracts;
mod facts;
mod lookup;
mod operator;
mod running;
mod screen;
mod state;
mod typed;
mod wiring;

use super::engine::{Bit, Circuit, Logic, Roms, Run, Word, constant};
use super::findings::Findings;
use super::prover::{FailedObligation, ProofError, ProofResult, Prover, failed, free_running};
use super::spec::result_of;
use super::submodule::cuts;
use crate::graph::{Graph, Input, NodeMap, Operation};
use crate::hardware::Origin;
use crate::lang::Program;
use crate::model::{Flag, Interpreter, Screen, ValueRange};
use calls::CallIndex;
use constant_sums::ConstantSums;
use facts::Facts;
use operator::Operators;
use state::State;
use typed::TypedSpec;
use wiring::{MatchedStep, Wiring, either, highest};

pub(super) fn prove(
    prover: &Prover,
    program: &Program,
    admitted: &[Option<ValueRange>],
    findings: &mut Findings,
) -> ProofResult<()> {
    let unscreened = Subject { graph: &program.graph, admitted, screen: None };
    let Some(screen) = &Screen::of(prover.core.model(), &program.graph) else {
        return prove_subject(prover, unscreened, findings);
    };
    screen::prove(prover, &program.graph, screen)?;
    let screened = Subject { graph: &screen.graph, admitted, screen: Some(screen) };
    match prove_subject(prover, screened, findings) {
        // An earlier release left the gaps in its tables.
        Err(failure @ ProofError::Failed(_)) if prover.core.origin != Origin::Fresh => {
            prove_subject(prover, unscreened, findings).or(Err(failure))
        }
        outcome => outcome.map(|()| findings.claims.push(screen::CLAIM.into())),
    }
}

/// The steps that the Verilog is matched to, and the inputs that it lets in.
#[derive(Clone, Copy)]
struct Subject<'a> {
    graph: &'a Graph,
    admitted: &'a [Option<ValueRange>],
    screen: Option<&'a Screen>,
}

fn prove_subject(prover: &Prover, subject: Subject, findings: &mut Findings) -> ProofResult<()> {
    let mut constant_sums = ConstantSums::default();
    let outcome = attempt(prover, subject, findings, &mut constant_sums);
    if prover.core.origin == Origin::Fresh || !matches!(outcome, Err(ProofError::Failed(_))) {
        return outcome;
    }
    while constant_sums.choose_again() {
        match attempt(prover, subject, findings, &mut constant_sums) {
            Err(ProofError::Failed(_)) => {}
            settled => return settled,
        }
    }
    outcome
}

/// One run of the circuit, in which the operation of cycle 0 has unknown inputs and unknown state.
struct Observed<'a> {
    run: Run<'a>,
    state: State<'a>,
    /// What the delays are given, end to end.
    written: Word,
    /// The outputs and the flags, end to end.
    answer: Word,
    /// Whether the operation has outputs. With sums, only a last beat does.
    has_outputs: Bit,
}

fn attempt(
    prover: &Prover,
    Subject { graph, admitted, screen }: Subject,
    findings: &mut Findings,
    constant_sums: &mut ConstantSums,
) -> ProofResult<()> {
    let (g, latency) = (&Logic::new(), prover.core.latency());
    let operators = Operators::new(prover)?;
    let mut running = running::modules(prover, "total")?;
    running.extend(running::modules(prover, "held")?);
    let mut circuit =
        prover.phased(&operators.cuts().into_iter().chain(cuts(&running)).collect())?;
    operators.tabulate_lookups(&mut circuit);

    let state = State::new(prover, &circuit, graph)?;
    let mut run = free_running(g, &circuit, Roms::Real);
    run.set("in_valid", 0, vec![Bit::ONE]);
    let (values, written) = (state.assume(g, &mut run), state.written(&mut run));
    let inputs = prover.operands(&mut run, 0).split_off(graph.has_accumulators().into());
    let answer = run.read_all(&prover.answer(), latency);

    let (model, spec) = (prover.core.model(), TypedSpec { prover, g });
    let range = |(range, input): (&Option<ValueRange>, &Input)| {
        range.clone().unwrap_or_else(|| model.every_value(input.ty))
    };
    let ranges = Vec::from_iter(admitted.iter().zip(&graph.inputs).map(range));
    let each = graph.inputs.iter().zip(&inputs).zip(&ranges);
    let are_in_ranges = each.map(|((input, value), range)| spec.is_in(input.ty, value, range));
    let is_admitted =
        g.all(are_in_ranges.chain(screen.map(|own| !screen::refuses(g, own, &inputs))));
    let mut wiring = Wiring {
        spec,
        graph,
        interpreter: Interpreter::new(model, graph)?,
        lookups: operators.lookup_calls(&run.calls),
        constant_sums,
        calls: CallIndex::new(std::mem::take(&mut run.calls), &operators, prover.design().width()),
        operators,
        running,
        inputs,
        state: values,
        ranges,
        matched: Default::default(),
        controls: Vec::new(),
        facts: Facts::new(is_admitted),
    };
    let steps = match_steps(&mut wiring)?;
    let has_outputs = has_outputs(graph, &mut run);
    let mut observed = Observed { run, state, written, answer, has_outputs };
    prove_results(&mut wiring, &steps, &mut observed, is_admitted)?;
    wiring.controls.iter().try_for_each(|controls| controls.prove(prover, &circuit))?;
    prove_no_x(&wiring, &circuit, &mut observed)?;
    findings.claims.extend(claims(graph, &observed.state, !wiring.lookups.is_empty()));
    wiring.operators.finish(findings)
}

fn has_outputs(graph: &Graph, run: &mut Run) -> Bit {
    if graph.has_accumulators() { run.read("in_last", 0)[0] } else { Bit::ONE }
}

/// Finds the instance that computes each step.
fn match_steps(wiring: &mut Wiring) -> ProofResult<NodeMap<MatchedStep>> {
    let (graph, mut steps) = (wiring.graph, NodeMap::<MatchedStep>::default());
    for (id, node) in graph.nodes() {
        match wiring.step(id, &Vec::from_iter(steps.of(&node.operands).iter())) {
            Err(ProofError::Failed(FailedObligation { reason, candidates })) => {
                return failed(format!("in `{}`, {reason}", graph.text(id)), candidates);
            }
            step => steps.push(step?),
        };
    }
    Ok(steps)
}

/// The next state, the outputs and the flags are those of the steps. Inputs that `--narrow` or a
/// screen does not let in are refused.
fn prove_results(
    wiring: &mut Wiring,
    steps: &NodeMap<MatchedStep>,
    observed: &mut Observed,
    is_admitted: Bit,
) -> ProofResult<()> {
    let (TypedSpec { prover, g }, graph) = (wiring.spec, wiring.graph);
    let raised_by = |nodes: &mut dyn Iterator<Item = _>| {
        nodes.fold(constant(0, 3), |all, node| either(g, &all, &steps[node].raised))
    };
    let held = raised_by(&mut graph.terms().chain(graph.next_state()));
    let held = if graph.has_accumulators() { wiring.sticky_flags(&held)? } else { held };
    let next =
        Word::from_iter(observed.state.sources().flat_map(|source| steps[source].value.clone()));
    if wiring.facts.tell_apart(prover, g, &observed.written, &next)?.is_some() {
        return failed("the next state may not be that of the steps", Default::default());
    }

    let raised =
        either(g, &held, &raised_by(&mut graph.output_nodes().chain(graph.accumulators())));
    let values = graph.output_nodes().flat_map(|node| steps[node].value.clone());
    let due = Word::from_iter(values.chain(highest(prover, g, &raised)));
    let invalid = |node| result_of(&wiring.spec.invalid(graph[node].ty)).to_vec();
    let invalid_flag = constant(Flag::bits(Some(Flag::Invalid)).into(), 3);
    let refusal = Word::from_iter(graph.output_nodes().flat_map(invalid).chain(invalid_flag));
    let mut facts = wiring.facts;
    facts.add(g, observed.has_outputs);
    let witness = match facts.tell_apart(prover, g, &observed.answer, &due)? {
        None => prover.refute(g, g.or(is_admitted, g.equal(&observed.answer, &refusal)))?,
        found => found,
    };
    let Some(witness) = witness else { return Ok(()) };
    let vectors = prover.vectors(&mut observed.run, &witness, prover.core.latency());
    match wiring.lookups.are_among(&steps.values().flat_map(|step| step.value.clone()).collect()) {
        true => failed("the result or the flags may not be those of the steps", vectors),
        false => failed("a lookup does not hold the model's results", vectors),
    }
}

/// No output, next state or term is X.
fn prove_no_x(wiring: &Wiring, circuit: &Circuit, observed: &mut Observed) -> ProofResult<()> {
    let (TypedSpec { prover, g }, Observed { run, state, .. }) = (wiring.spec, observed);
    prover.require_known_answer(circuit, |g, run| {
        state.assume(g, run);
        let has_outputs = has_outputs(wiring.graph, run);
        g.and(has_outputs, g.all(wiring.controls.iter().map(|controls| controls.is_known(run, 0))))
    })?;
    prover.require_known(g, Bit::ONE, state.is_written_known(g, run), "the next state")?;
    let are_terms_known = g.all(wiring.controls.iter().map(|controls| controls.is_term_known(run)));
    prover.require_known(g, Bit::ONE, are_terms_known, "a term")
}

fn claims(graph: &Graph, state: &State, has_lookups: bool) -> impl Iterator<Item = String> + use<> {
    let steps = "Each step of the expression has an operator that gets that step's operands on the \
         right cycle, and result and flags are those of the steps (SAT, with the operators as \
         uninterpreted functions).";
    let sums = "A sum starts from zero after a reset or in_last, each operation adds its term exactly, \
         a bubble changes nothing, and flags are kept to the end. By induction, that holds for \
         sums of any length (SAT).";
    let delays = "Each prev starts at its initial value after a reset, takes its step's value once in \
         each operation and on no other cycle, and gives it that many operations later. By \
         induction, that holds for runs of any length (SAT).";
    let lookups = "Each lookup holds the results and flags of its steps at every address (against the \
         model).";
    let rings = "Each ring buffer counts its writes and its readers from a reset, and each tap is read \
         after its word is written and before that is overwritten (SAT).";
    let channel = "channel() counts the operations from a reset, modulo the channels (SAT).";
    let has_channel =
        graph.nodes().any(|(_, node)| matches!(node.operation, Operation::Channel(_)));
    let has_delays = !graph.delays.is_empty();
    let applies =
        [true, graph.has_accumulators(), has_delays, state.has_rings, has_channel, has_lookups];
    [steps, sums, delays, rings, channel, lookups]
        .into_iter()
        .zip(applies)
        .filter(|claim| claim.1)
        .map(|claim| claim.0.into())
}

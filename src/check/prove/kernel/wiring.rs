//! Matches each step of a graph to the instance that computes it.

use super::calls::CallIndex;
use super::constant_sums::ConstantSums;
use super::facts::Facts;
use super::lookup::{LookupCalls, Operand, Tabulated, gates_for};
use super::operator::{Contract, Operators, passes_on_invalid, port_names};
use super::running::{Controls, prove_accumulator, prove_sticky_flags};
use super::typed::TypedSpec;
use crate::check::Vectors;
use crate::check::prove::engine::{Bit, Call, Logic, Word, constant, value_of, wide_constant};
use crate::check::prove::prover::{ANSWER, ProofError, ProofResult, Prover, failed};
use crate::check::prove::spec::result_of;
use crate::check::prove::submodule::Submodule;
use crate::design::{Fixed, Type};
use crate::graph::{Graph, NodeId, Operation, Operator, WordOp};
use crate::model::{Flag, Interpreter, ValueRange};
use std::collections::HashMap;

#[derive(Clone)]
pub(super) struct MatchedStep {
    pub value: Word,
    range: ValueRange,
    /// The flags that it carries, of which any may be set. A total carries none of its terms'.
    pub raised: Word,
    /// One for each value that it follows from, and that a lookup takes.
    tables: Vec<Tabulated>,
}

pub(super) struct Wiring<'a> {
    pub spec: TypedSpec<'a>,
    pub graph: &'a Graph,
    pub interpreter: Interpreter,
    pub operators: Operators<'a>,
    /// The modules that keep totals and flags.
    pub running: Vec<Submodule<'a>>,
    /// Every use of a module that the outputs or the flags depend on.
    pub calls: CallIndex<'a>,
    pub lookups: LookupCalls,
    pub constant_sums: &'a mut ConstantSums,
    pub inputs: Vec<Word>,
    /// What each delay gives, and the channel.
    pub state: HashMap<NodeId, Word>,
    pub ranges: Vec<ValueRange>,
    /// The result and flags of each operator, for its operands.
    pub matched: HashMap<(Operator, Vec<Word>), Word>,
    /// The controls of each instance with state that was matched.
    pub controls: Vec<Controls<'a>>,
    /// What is known of the inputs, and of the uninterpreted functions' values.
    pub facts: Facts,
}

impl MatchedStep {
    /// What it is, given the value of `source`.
    fn as_operand(&self, source: &Word) -> Option<Operand<'_>> {
        let constant =
            || Some(Operand::Constant((value_of(&self.value)?, value_of(&self.raised)? as u8)));
        self.tables
            .iter()
            .find(|own| own.source == *source)
            .map(Operand::Tabulated)
            .or_else(constant)
    }
}

impl<'a> Wiring<'a> {
    pub fn step(&mut self, id: NodeId, operands: &[&MatchedStep]) -> ProofResult<MatchedStep> {
        let (model, operator) = (self.spec.prover.core.model(), self.graph.operator(id));
        let mut tables: Vec<Tabulated> = Vec::new();
        for Tabulated { source, .. } in operands.iter().flat_map(|step| &step.tables) {
            if tables.iter().all(|known| known.source != *source) {
                let known: Option<Vec<_>> =
                    operands.iter().map(|step| step.as_operand(source)).collect();
                tables.extend(
                    known.and_then(|known| {
                        Tabulated::step(&self.interpreter, id, &operator, &known)
                    }),
                );
            }
        }
        let step = self.computed_or_looked_up(id, operands, &tables)?;
        if tables.iter().all(|known| known.source != step.value) {
            tables.extend(Tabulated::source(
                model,
                &self.lookups,
                operator.ty,
                &step.value,
                &step.raised,
            ));
        }
        Ok(MatchedStep { tables, ..step })
    }

    /// Each way gives the step's true bits. The choice only finds the one that the hardware has too.
    fn computed_or_looked_up(
        &mut self,
        id: NodeId,
        operands: &[&MatchedStep],
        tables: &[Tabulated],
    ) -> ProofResult<MatchedStep> {
        let (operator, computed) = (self.graph.operator(id), self.computed(id, operands));
        // These are worked out with no instance, so success does not show that the hardware does so.
        let needs_no_instance =
            matches!(operator.operation, Operation::Table(_) | Operation::Word(WordOp::Negate));
        match &computed {
            Err(ProofError::Error(_)) => return computed,
            Ok(step) if !needs_no_instance || self.lookups.give(&step.value) => return computed,
            _ if tables.is_empty() => return computed,
            _ => {}
        }
        let mut looked_up =
            Vec::from_iter(tables.iter().map(|table| self.looked_up(&operator, operands, table)));
        match looked_up.iter().position(|step| self.lookups.give(&step.value)) {
            Some(held) => Ok(looked_up.swap_remove(held)),
            None => computed.or_else(|_| Ok(looked_up.swap_remove(0))),
        }
    }

    fn looked_up(
        &self,
        operator: &Operator,
        operands: &[&MatchedStep],
        table: &Tabulated,
    ) -> MatchedStep {
        let (g, model) = (self.spec.g, self.spec.prover.core.model());
        let ranges = Vec::from_iter(operands.iter().map(|step| &step.range));
        let answer = gates_for(g, model, &table.source, operator.ty, table.entries.iter().copied());
        let value = result_of(&answer).to_vec();
        let raised = either(g, &table.source_flags, &answer[value.len()..]);
        MatchedStep {
            value,
            range: model.range_of(operator, &ranges, &self.ranges),
            raised,
            tables: Vec::new(),
        }
    }

    /// A step by its own operator, if it needs one.
    fn computed(&mut self, id: NodeId, operands: &[&MatchedStep]) -> ProofResult<MatchedStep> {
        let (g, prover) = (self.spec.g, self.spec.prover);
        let has_one_type = self.graph.operator(id).operands.is_sorted_by(|a, b| a == b);
        let has_equal_operands = has_one_type && matches!(operands, [x, y] if x.value == y.value);
        let operator = Operator { has_equal_operands, ..self.graph.operator(id) };
        let ranges = Vec::from_iter(operands.iter().map(|step| &step.range));
        let range = prover.core.model().range_of(&operator, &ranges, &self.ranges);
        let known: Option<Vec<u128>> = operands.iter().map(|step| value_of(&step.value)).collect();
        let flagged = |value: &[Bit], flag: Flag, is_raised| {
            let flags =
                (0..3).map(|place| if place == flag.place() { is_raised } else { Bit::ZERO });
            Word::from_iter(value.iter().copied().chain(flags))
        };
        let answer = match (&operator.operation, operator.ty, known) {
            (Operation::Channel(_), ty, _) => {
                self.facts.add(g, self.spec.is_in(ty, &self.state[&id], &range));
                flagged(&self.state[&id], Flag::Invalid, Bit::ZERO)
            }
            (operation @ (Operation::Input(_) | Operation::Previous(_)), ty, _) => {
                let value = match *operation {
                    Operation::Input(index) => &self.inputs[index],
                    _ => &self.state[&id],
                };
                flagged(
                    value,
                    Flag::Invalid,
                    if ty == Type::Word { prover.spec.decode(g, value).bad } else { Bit::ZERO },
                )
            }
            (Operation::Accumulate, Type::Fixed(fixed), _) => {
                let (value, overflow) = self.total(fixed, &operands[0].value)?;
                return Ok(MatchedStep {
                    value,
                    range,
                    raised: flagged(&[], Flag::Overflow, overflow),
                    tables: Vec::new(),
                });
            }
            (_, ty, Some(known)) => {
                let key =
                    (operator.clone(), operands.iter().map(|step| step.value.clone()).collect());
                if !self.matched.contains_key(&key) {
                    let mut value = self.interpreter.compute(id, &known);
                    if let Some(op) = operator.alu_op().filter(|op| op.is_sum()) {
                        value = self.constant_sums.rounded(prover.core.model(), op, &known, value);
                    }
                    let bits =
                        wide_constant(value.bits as i128, ty.width(prover.design()) as usize);
                    self.matched.insert(
                        key.clone(),
                        [bits, constant(Flag::bits(value.flag).into(), 3)].concat(),
                    );
                }
                self.matched[&key].clone()
            }
            (Operation::Word(WordOp::Negate), Type::Word, _) => {
                let (mut word, sign) = (operands[0].value.clone(), operands[0].value.len() - 1);
                word[sign] = g.xor(word[sign], prover.spec.decode(g, &word).is_finite(g));
                flagged(&word, Flag::Invalid, Bit::ZERO)
            }
            (Operation::Table(_), ty, _) => {
                let entry = |address| {
                    let entry = self.interpreter.compute(id, &[address]);
                    (entry.bits, Flag::bits(entry.flag))
                };
                let address = &operands[0].value;
                gates_for(g, prover.core.model(), address, ty, (0..1 << address.len()).map(entry))
            }
            (Operation::Scale(_), ..) => flagged(&operands[0].value, Flag::Invalid, Bit::ZERO),
            _ => {
                let key =
                    (operator.clone(), operands.iter().map(|step| step.value.clone()).collect());
                if !self.matched.contains_key(&key) {
                    let answer = self.instance(&operator, operands, &range)?;
                    self.matched.insert(key.clone(), answer);
                }
                self.matched[&key].clone()
            }
        };
        let carried = match operands {
            [condition, a, b] => {
                either(g, &condition.raised, &g.choose(condition.value[0], &a.raised, &b.raised))
            }
            _ => operands.iter().fold(constant(0, 3), |all, step| either(g, &all, &step.raised)),
        };
        Ok(MatchedStep {
            value: result_of(&answer).to_vec(),
            range,
            raised: either(g, &carried, &answer[answer.len() - 3..]),
            tables: Vec::new(),
        })
    }

    /// The result and flags of an instance that does the operator's job on these operands.
    fn instance(
        &mut self,
        operator: &Operator,
        operands: &[&MatchedStep],
        result: &ValueRange,
    ) -> ProofResult<Word> {
        let (spec, g, prover) = (&self.spec, self.spec.g, self.spec.prover);
        let mut fault = "no operator gets its operands".to_owned();
        for is_swapped in
            [false, true].into_iter().take(1 + usize::from(operator.operation.is_commutative()))
        {
            let (mut operator, mut operands) = (operator.clone(), operands.to_vec());
            if is_swapped {
                operator.operands.reverse();
                operands.reverse();
            }
            let values = Vec::from_iter(operands.iter().map(|step| step.value.clone()));
            for call in self.calls.candidates(&self.operators, &operator, &values) {
                // For each operand: what the instance gets, and what it should.
                let sides = |(&port, step): (&&str, &&MatchedStep)| {
                    let port = if call.ports.contains_key(port) { port } else { "x" };
                    [&call.ports[port], &step.value].map(|word| {
                        self.operators.seen_by(call.module, port, word).expect("it has the port")
                    })
                };
                let sides = Vec::from_iter(port_names(&operator).iter().zip(&operands).map(sides));
                let each = sides.iter().zip(&operands).zip(&operator.operands);
                let is_given = each.filter(|(([given, due], _), _)| given != due).map(
                    |(([given, due], step), &ty)| {
                        g.implies(spec.is_in(ty, &step.value, &step.range), g.equal(given, due))
                    },
                );
                if prover.refute(g, g.all(is_given))?.is_some() {
                    continue;
                }
                let ranges = operands.iter().map(|step| step.range.clone()).collect();
                let contract = Contract {
                    operator: operator.clone(),
                    operands: ranges,
                    result: result.clone(),
                };
                if let Some(reason) = self.operators.fault(call.module, &contract)? {
                    fault = reason;
                    continue;
                }
                let answer = ANSWER.map(|port| &call.ports[port][..]).concat();
                // The wiring's flags rest on just what a comparison or a selection gives.
                let flags = match spec.control(&operator, &values) {
                    Some(due) => g.equal(&answer, &due),
                    None => passes_on_invalid(spec, &operator, &values, &answer),
                };
                self.facts.add(g, flags);
                self.facts.add_with_summary(
                    g,
                    contract.allows(spec, &answer),
                    contract.summary(spec, &answer),
                );
                return Ok(answer);
            }
        }
        failed(fault, Vectors::default())
    }

    fn module_of(&self, call: &Call) -> &Submodule<'a> {
        self.running.iter().find(|part| part.module == call.module).expect("it was cut out")
    }

    /// The total of `term`, and whether it has overflowed.
    fn total(&mut self, fixed: Fixed, term: &Word) -> ProofResult<(Word, Bit)> {
        let mut outcome = failed("no accumulator gets its term", Vectors::default());
        for call in self
            .calls
            .all
            .iter()
            .filter(|call| is_taking(call, "total") && call.ports["x"] == *term)
        {
            outcome = prove_accumulator(self.module_of(call), fixed)
                .map(|()| (call.ports["total"].clone(), call.ports["overflow"][0]));
            if outcome.is_ok() {
                self.controls.push(Controls::of(call));
                break;
            }
        }
        outcome
    }

    /// The flags of every operation of the sum so far, given those of this one.
    pub fn sticky_flags(&mut self, raised: &[Bit]) -> ProofResult<Word> {
        let (g, prover, none) = (self.spec.g, self.spec.prover, constant(0, 3));
        let call = self.calls.all.iter().find(|call| is_taking(call, "held"));
        let given = call.map_or(&none, |call| &call.ports["x"]);
        let [found, due] = [&given[..], raised].map(|flags| highest(prover, g, flags));
        if self.facts.tell_apart(prover, g, &found, &due)?.is_some() {
            return failed("the flags of a term may be lost", Vectors::default());
        }
        let Some(call) = call else { return Ok(none) };
        prove_sticky_flags(self.module_of(call))?;
        self.controls.push(Controls::of(call));
        // That proof shows that it holds at least what it has just taken.
        let held = call.ports["held"].clone();
        self.facts.add(g, g.equal(&either(g, &held, given), &held));
        Ok(held)
    }
}

/// Whether a module with state and the output `port` takes this operation, and not an earlier one.
fn is_taking(call: &Call, port: &str) -> bool {
    call.ports.contains_key(port) && call.ports["valid"] == [Bit::ONE]
}

/// The flags that are in `a` or in `b`.
pub(super) fn either(g: &Logic, a: &[Bit], b: &[Bit]) -> Word {
    a.iter().zip(b).map(|(&a, &b)| g.or(a, b)).collect()
}

/// Keeps only the flag of the highest priority.
pub(super) fn highest(prover: &Prover, g: &Logic, raised: &[Bit]) -> Word {
    let (mut flags, mut has_higher) = (constant(0, 3), Bit::ZERO);
    for place in prover.core.model().flag_priority().map(|flag| flag.place() as usize) {
        flags[place] = g.and(raised[place], !has_higher);
        has_higher = g.or(has_higher, raised[place]);
    }
    flags
}

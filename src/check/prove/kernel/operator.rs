//! The operators of a kernel, each against the specification or the model, for all operands
//! that can reach it.

use super::angle::AngleTable;
use super::contracts::Backlog;
use super::lookup::{LookupCalls, contents, is_lookup};
use super::typed::{Converted, TypedSpec};
use crate::check::Vectors;
use crate::check::prove::engine::{
    Bit, Call, Circuit, Cuts, Logic, Roms, Run, Word, constant, extended,
};
use crate::check::prove::findings::Findings;
use crate::check::prove::gauss::Gauss;
use crate::check::prove::prover::{ANSWER, ProofResult, Prover, failed, free_running, ports};
use crate::check::prove::refusal;
use crate::check::prove::spec::{Number, raises, result_of};
use crate::check::prove::submodule::{Submodule, cuts};
use crate::check::prove::table::Table;
use crate::design::{Op, Type};
use crate::graph::function::Function;
use crate::graph::{Operation, Operator, WordOp};
use crate::model::{Conversion, Flag, Outcome, Value, ValueRange};
use crate::support::error::counted;
use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

/// An operator, and the values that it may meet.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Contract {
    pub operator: Operator,
    pub operands: Vec<ValueRange>,
    pub result: ValueRange,
}

/// The port that takes each operand. A module with no `y` takes x for both.
pub(super) fn port_names(operator: &Operator) -> &'static [&'static str] {
    match operator.operation {
        Operation::Select => &["condition", "x", "y"],
        Operation::Word(WordOp::Atan2) => &["y", "x"],
        _ => &["x", "y"][..operator.operands.len()],
    }
}

impl Contract {
    /// What the model's ranges say of a result and its flags.
    pub fn allows(&self, spec: &TypedSpec, answer: &[Bit]) -> Bit {
        let is_in_range = spec.is_in(self.operator.ty, result_of(answer), &self.result);
        spec.g.and(is_in_range, self.bars_flags(spec.g, answer))
    }

    /// What [`Self::allows`] says, but of a word's value only whether it may be invalid.
    pub fn summary(&self, spec: &TypedSpec, answer: &[Bit]) -> Bit {
        if self.operator.ty != Type::Word {
            return self.allows(spec, answer);
        }
        let is_bad = spec.prover.spec.decode(spec.g, result_of(answer)).bad;
        let is_valid_enough = spec.g.implies(is_bad, self.result.may_be_invalid().into());
        spec.g.and(is_valid_enough, self.bars_flags(spec.g, answer))
    }

    fn bars_flags(&self, g: &Logic, answer: &[Bit]) -> Bit {
        let barred = Flag::ALL.into_iter().filter(|&flag| !self.result.may_raise(flag));
        g.all(barred.map(|flag| !raises(answer, flag)))
    }
}

/// A bad word raises the invalid flag, which in a word comes with a bad one where the format has that.
pub(super) fn passes_on_invalid(
    spec: &TypedSpec,
    operator: &Operator,
    operands: &[Word],
    answer: &[Bit],
) -> Bit {
    let (g, prover, is_raised) = (spec.g, spec.prover, raises(answer, Flag::Invalid));
    let is_bad = |word: &[Bit]| prover.spec.decode(g, word).bad;
    let words = operands.iter().zip(&operator.operands).filter(|operand| *operand.1 == Type::Word);
    let has_bad_word = g.any(words.map(|operand| is_bad(operand.0)));
    let is_marked = if operator.ty == Type::Word && prover.design().has_invalid_word() {
        is_bad(result_of(answer))
    } else {
        Bit::ONE
    };
    g.and(g.implies(has_bad_word, is_raised), g.implies(is_raised, is_marked))
}

pub(super) struct Operators<'a> {
    prover: &'a Prover<'a>,
    parts: BTreeMap<&'a str, Submodule<'a>>,
    /// What the ROM of each lookup holds.
    lookups: HashMap<&'a str, Vec<Word>>,
    gaussians: BTreeMap<&'a str, Gauss<'a>>,
    /// The module of each operator's Gaussian unit.
    gauss_in: HashMap<&'a str, &'a str>,
    /// The tables that the operators have relied on, by their modules.
    tables: Vec<Table<'a>>,
    angle_tables: BTreeMap<&'a str, AngleTable<'a>>,
    /// Why each module that was tried does not meet a contract, if it does not.
    tried: HashMap<(&'a str, Contract), Option<String>>,
    backlog: Backlog<'a>,
}

impl<'a> Operators<'a> {
    pub fn new(prover: &'a Prover) -> ProofResult<Self> {
        let (parts, lookups, gaussians, gauss_in, tables, angle_tables, tried, backlog) =
            Default::default();
        let mut all = Self {
            prover,
            parts,
            lookups,
            gaussians,
            gauss_in,
            tables,
            angle_tables,
            tried,
            backlog,
        };
        for module in prover.netlist.children_with(&prover.pipeline, "result") {
            let [mut inputs, outputs] = prover.netlist.ports(module).expect("it is in use");
            inputs
                .retain(|port| ["condition", "page", "subtract", "x", "y"].contains(&&port.0[..]));
            let width = outputs.iter().find(|port| port.0 == ANSWER[0]).map_or(0, |port| port.1);
            let part = Submodule::new(
                prover,
                module,
                inputs,
                ports([(ANSWER[0], width), (ANSWER[1], 3)]),
            )?;
            part.require_function()?;
            if is_lookup(module) {
                all.lookups.extend(contents(&part).map(|contents| (module, contents)));
            }
            all.parts.insert(module, part);
            if let Some(gauss) = Gauss::inside(prover, module)? {
                all.gauss_in.insert(module, gauss.part.module);
                all.gaussians.insert(gauss.part.module, gauss);
            }
        }
        Ok(all)
    }

    pub fn cuts(&self) -> Cuts<'a> {
        cuts(self.parts.values())
    }

    /// Puts each lookup's contents in the place of its module.
    pub fn tabulate_lookups(&self, circuit: &mut Circuit<'a>) {
        circuit.tables.clone_from(&self.lookups);
        let is_constant = |module: &&str| self.parts[module].ignores_its_inputs();
        circuit.constants = self.lookups.keys().copied().filter(is_constant).collect();
    }

    pub fn lookup_calls(&self, calls: &[Call]) -> LookupCalls {
        LookupCalls::new(calls.iter().filter(|call| self.lookups.contains_key(call.module)))
    }

    pub fn has(&self, module: &str) -> bool {
        self.parts.contains_key(module)
    }

    /// Whether `module` has the ports that `operator` needs, and no others.
    pub fn has_ports_for(&self, module: &str, operator: &Operator) -> bool {
        let (Some(part), design) = (self.parts.get(module), self.prover.design()) else {
            return false;
        };
        let mut wanted = Vec::from_iter(
            port_names(operator)
                .iter()
                .zip(&operator.operands)
                .map(|(&name, ty)| (name.to_owned(), ty.width(design))),
        );
        let has_choice = operator.alu_op().is_some_and(Op::is_sum)
            && self.prover.netlist.has_port(module, "subtract");
        wanted.extend(has_choice.then(|| ("subtract".into(), 1)));
        wanted.sort();
        let serves_both = operator.has_equal_operands && wanted[..1] == part.inputs;
        (wanted == part.inputs || serves_both) && part.outputs[0].1 == operator.ty.width(design)
    }

    /// `word` as the port of `module` sees it, with zeros for the bits that no output depends on.
    pub fn seen_by(&self, module: &str, port: &str, word: &[Bit]) -> Option<Word> {
        let part = &self.parts[module];
        let matters = &part.matters[part.inputs.iter().position(|input| input.0 == port)?];
        let seen = |(&bit, &matters)| if matters { bit } else { Bit::ZERO };
        Some(word.iter().zip(matters).map(seen).collect())
    }

    /// Why `module` does not meet `contract`, if that is found now. Otherwise it does, or
    /// [`Self::finish`] will find out.
    pub fn fault(&mut self, module: &str, contract: &Contract) -> ProofResult<Option<String>> {
        let key @ (module, _) = &(self.parts[module].module, contract.clone());
        if !self.tried.contains_key(key) {
            let is_deferred = self.backlog.defers(module, contract);
            let fault = if is_deferred {
                None
            } else {
                self.fault_in(module, std::slice::from_ref(contract))?
            };
            if fault.is_none() {
                self.backlog.note_met(module, contract);
            }
            self.tried.insert(key.clone(), fault);
        }
        Ok(self.tried[key].clone())
    }

    /// Tries all of `contracts` at once. Their hull may ask too much, so a failure splits them in two.
    fn fault_in(&mut self, module: &str, contracts: &[Contract]) -> ProofResult<Option<String>> {
        let (hull, gauss) = (Contract::hull(contracts), self.gauss_in.get(module).copied());
        let lanes = gauss.map(|name| self.gaussians[name].lanes);
        let operands = match &hull.operator.operation {
            Operation::Word(WordOp::Call(function)) => {
                self.sweep(module, function, &hull, contracts)?
            }
            _ => self.solve(module, &hull)?,
        };
        let Some(operands) = operands else { return Ok(None) };
        if let Some((gauss, lanes)) = gauss.and_then(|name| self.gaussians.get_mut(name)).zip(lanes)
        {
            gauss.lanes = lanes;
        }
        if contracts.len() == 1 {
            return Ok(Some(format!(
                "`{module}` is wrong for {}",
                self.parts[module].in_words(&operands)
            )));
        }
        let (first, second) = contracts.split_at(contracts.len() / 2);
        self.fault_in(module, first)?
            .map_or_else(|| self.fault_in(module, second), |fault| Ok(Some(fault)))
    }

    /// Gives operands that break the contract, if there are any.
    fn solve(&mut self, module: &str, contract: &Contract) -> ProofResult<Option<Vec<u128>>> {
        let (g, prover, operator) = (&Logic::new(), self.prover, &contract.operator);
        let spec = &TypedSpec { prover, g };
        let conversion = Conversion::of(prover.design(), operator);
        let table = conversion
            .and_then(|conversion| conversion.table)
            .map(|table| Table::inside(prover, module, table))
            .transpose()?;
        let angles = (operator.operation.is(WordOp::Atan2))
            .then(|| AngleTable::inside(prover, module))
            .transpose()?;
        let gauss = self.gauss_in.get(module).map(|name| &self.gaussians[name].part);
        let inner = gauss
            .into_iter()
            .chain(table.iter().flat_map(|table| &table.part))
            .chain(angles.iter().map(|table| &table.0));
        let circuit = prover.circuit(module, &cuts(inner))?;

        let mut x = Vec::from_iter(
            operator.operands.iter().map(|ty| g.free(ty.width(prover.design()) as usize)),
        );
        if operator.has_equal_operands {
            x[1] = x[0].clone();
        }
        let mut run = free_running(g, &circuit, Roms::Real);
        port_names(operator)
            .iter()
            .zip(&x)
            .for_each(|(port, value)| run.set(port, 0, value.clone()));
        run.set("subtract", 0, vec![(operator.operation.is(WordOp::Subtract)).into()]);
        let actual = run.read_all(&ANSWER, self.parts[module].latency);
        let each = operator.operands.iter().zip(&x).zip(&contract.operands);
        let premise = g.all(each.map(|((&ty, value), range)| spec.is_in(ty, value, range)));

        let only = |(answer, facts)| Converted { answers: vec![answer], facts, cases: Word::new() };
        let control = spec.control(operator, &x);
        let Converted { answers, facts, cases } = if let Some(conversion) = &conversion {
            spec.converted(conversion, &x[0], table.as_ref(), &run.calls)
        } else if let Some(angles) = &angles {
            only(angles.answer(g, [&x[0], &x[1]], &run.calls))
        } else if let Some(op) = operator.alu_op() {
            only(self.arithmetic(g, module, op, &x, premise, &run)?)
        } else if let Some(answer) = control.clone() {
            only((answer, Bit::ONE))
        } else if let Operation::Exact(op) = operator.operation {
            only((spec.exact(op, operator, &x), Bit::ONE))
        } else if operator.operation.is(WordOp::Abs) {
            let size = Number { negative: Bit::ZERO, ..prover.spec.decode(g, &x[0]) };
            only((prover.spec.clip(g, &size), Bit::ONE))
        } else {
            return Err(refusal(format!("`{module}` has no specification")).into());
        };
        let premise = g.all(
            answers.iter().map(|answer| contract.allows(spec, answer)).chain([premise, facts]),
        );
        let passes_on = if control.is_some() {
            Bit::ONE
        } else {
            passes_on_invalid(spec, operator, &x, &actual)
        };
        let claim = g.and(g.any(answers.iter().map(|answer| g.equal(&actual, answer))), passes_on);
        let witness = prover.refute_by_cases(g, premise, &cases, claim)?;
        let operands = witness.map(|witness| {
            Vec::from_iter(
                self.parts[module]
                    .inputs
                    .iter()
                    .map(|port| witness.wide_value(&run.read(&port.0, 0))),
            )
        });

        self.tables.extend(table.filter(|table| {
            operands.is_none() && !self.tables.iter().any(|other| other.is_same(table))
        }));
        self.angle_tables.extend(angles.map(|table| (table.0.module, table)));
        Ok(operands)
    }

    /// The result and flags of an ALU operation, and what is known of the Gaussian unit's calls in `run`.
    fn arithmetic(
        &mut self,
        g: &Logic,
        module: &str,
        op: Op,
        x: &[Word],
        premise: Bit,
        run: &Run,
    ) -> ProofResult<(Word, Bit)> {
        let prover = self.prover;
        let operands = [&constant(op.code().into(), 3)[..], &x[0], &x[x.len() - 1]];
        let gauss = self.gauss_in.get(module).and_then(|name| self.gaussians.get_mut(name));
        let correction = g.free(gauss.as_ref().map_or(32, |gauss| gauss.correction_bits()));
        let specified =
            prover.spec.operation(g, u8::MAX, operands, &extended(&correction, 32, false));
        let Some(gauss) = gauss.filter(|_| op.is_sum()) else {
            return Ok((specified.answer, Bit::ONE));
        };
        let asks =
            g.all(x.iter().map(|word| prover.spec.decode(g, word).is_finite(g)).chain([premise]));
        for subtract in [false, true] {
            let is_other_lane = specified.subtract.flipped_if(subtract);
            gauss.lanes[usize::from(subtract)] |=
                prover.refute(g, g.implies(asks, is_other_lane))?.is_some();
        }
        let facts = gauss.facts(g, &run.calls, &specified, &correction);
        Ok((specified.answer, facts))
    }

    /// Tries each word on a function, and gives one that breaks any of `contracts` if there is one.
    fn sweep(
        &self,
        module: &str,
        function: &Function,
        hull: &Contract,
        contracts: &[Contract],
    ) -> ProofResult<Option<Vec<u128>>> {
        let (model, part) = (self.prover.core.model(), &self.parts[module]);
        let operation = WordOp::Call(function.clone());
        // The range analysis is checked too, since later operators rely on it.
        let is_right = |x: u32, outcome: Outcome| {
            let (operand, result) = (model.decode(x), model.decode(outcome.word));
            let is_raised = outcome.flag == Some(Flag::Invalid);
            let passes_on = (is_raised || operand != Value::Invalid)
                && (!is_raised || result == Value::Invalid || !model.design().has_invalid_word());
            let mut reached =
                contracts.iter().filter(|own| own.operands[0].holds(operand)).peekable();
            reached.peek().is_none()
                || passes_on
                    && outcome == model.operate(&operation, |_| x)
                    && reached.all(|own| own.result.allows(result, outcome.flag))
        };
        let operands = self.words_around(&hull.operands[0]);
        let wrong = part.first_wrong_outcome(&operands, &|_| Vectors::default(), is_right)?;
        Ok(wrong.map(|x| vec![x.into()]))
    }

    /// Runs of words that take in all of `range`.
    fn words_around(&self, range: &ValueRange) -> Vec<Range<u64>> {
        const RUN: u64 = 1 << 12;
        let (model, end) = (self.prover.core.model(), 1u64 << self.prover.design().width());
        let runs = (0..end).step_by(RUN as usize).map(|first| first..end.min(first + RUN));
        let mut merged: Vec<Range<u64>> = Vec::new();
        for run in runs.filter(|run| run.clone().any(|word| range.holds(model.decode(word as u32))))
        {
            let start =
                merged.pop_if(|last| last.end == run.start).map_or(run.start, |last| last.start);
            merged.push(start..run.end);
        }
        merged
    }

    /// Proves the contracts that were put off, and then the tables, for all that the operators have relied on.
    pub fn finish(mut self, findings: &mut Findings) -> ProofResult<()> {
        for (module, contracts) in self.backlog.take() {
            if let Some(fault) = self.fault_in(module, &contracts)? {
                return failed(fault, Vectors::default());
            }
        }
        findings.claims.push(format!(
            "Each of {} is a function of its operands, and is right for all that can reach it (SAT against the specification; Verilator against the model for functions of one operand).",
            counted(self.parts.len() as u32, "operator module")
        ));
        self.tables.iter().try_for_each(|table| table.prove(findings))?;
        self.angle_tables.values().try_for_each(|table| table.prove(findings))?;
        self.gaussians
            .values()
            .try_for_each(|gauss| gauss.prove(&|_, _| Vectors::default(), findings))
    }
}

//! The modules that a kernel's steps are instances of. Each is built once.

use super::annotated::AnnotatedGraph;
use super::shared_roms::SharedRom;
use crate::design::{Fixed, Type};
use crate::graph::{ConditionOp, ExactOp, Operation, Operator, WordOp};
use crate::model::{Conversion, Flagged, Model};
use crate::netlist::{Bus, Module};
use crate::operators::alu::{self, adder_subtractor};
use crate::operators::condition::{compare, join, select};
use crate::operators::conversion::convert;
use crate::operators::evaluator::gauss;
use crate::operators::exact::exact_step;
use crate::operators::function::function_operator;
use crate::operators::linear::TableReader;
use crate::operators::pieces::{angle_table, atan2};
use crate::operators::preconditions::{OperandFacts, Preconditions};
use crate::operators::running::{accumulator, sticky_flags};
use crate::operators::table::constant_tables;
use crate::operators::word::{Packed, negated, pack_given, unpack_known};
use crate::support::identifier::part_name;
use crate::tables::bits_for;
use crate::tables::{Gaussians, Table};
use std::collections::HashMap;
use std::rc::Rc;

/// The fitted tables that a kernel's ROMs hold.
#[derive(Clone, Copy)]
pub(crate) struct RomData<'a> {
    /// The tables of [`AnnotatedGraph::gaussians`] and of [`AnnotatedGraph::tables`].
    pub gaussians: &'a [Table],
    pub tables: &'a [Table],
}

pub(super) struct Library<'a> {
    model: &'a Model,
    tables: &'a [Table],
    gaussians: Vec<(Gaussians, Rc<Module>)>,
    /// The modules so far, by what they do, what they may assume, and which of `gaussians` they read.
    built: HashMap<(Operator, Preconditions, Option<usize>), Rc<Module>>,
    conversion_tables: Vec<TableReader<'a>>,
    angle_table: Option<Rc<Module>>,
    accumulators: HashMap<Fixed, Rc<Module>>,
    /// How many modules have each name.
    names: HashMap<&'static str, usize>,
}

/// What an operator's module and its instances are called.
pub(super) fn kind(operator: &Operator) -> &'static str {
    match (&operator.operation, operator.ty) {
        (Operation::Word(WordOp::Multiply), _) if operator.has_equal_operands => "square",
        (Operation::Convert, Type::Word) => "convert_to_word",
        (Operation::Convert, Type::Fixed(_)) => "convert_to_fixed",
        (Operation::Convert, Type::Float(_)) => "convert_to_float",
        (Operation::Exact(ExactOp::Add), _) => "exact_add",
        (Operation::Exact(ExactOp::Subtract), _) => "exact_sub",
        (operation, _) => operation.name(),
    }
}

/// The names of an operator's input ports, or of a delay's.
pub(super) fn ports(operator: &Operator) -> &'static [&'static str] {
    match operator.operation {
        Operation::Select => &["condition", "x", "y"],
        Operation::Previous(_) => &["x"],
        Operation::Word(WordOp::Atan2) => &["y", "x"],
        Operation::Word(WordOp::Multiply) if operator.has_equal_operands => &["x"],
        _ => &["x", "y"][..operator.operands.len()],
    }
}

impl<'a> Library<'a> {
    pub fn new(model: &'a Model, kernel: &AnnotatedGraph, roms: RomData<'a>) -> Self {
        let RomData { gaussians, tables } = roms;
        let unit = |(needs, table): (Gaussians, &Table)| {
            (needs, Rc::new(gauss(model.design(), needs.name(), table)))
        };
        let gaussians = kernel.gaussians().into_iter().zip(gaussians).map(unit).collect();
        let (built, conversion_tables, angle_table, accumulators, names) = Default::default();
        Self {
            model,
            tables,
            gaussians,
            built,
            conversion_tables,
            angle_table,
            accumulators,
            names,
        }
    }

    fn numbered(&mut self, name: &'static str) -> String {
        match *self.names.entry(name).and_modify(|count| *count += 1).or_insert(1) {
            1 => name.into(),
            count => format!("{name}_{count}"),
        }
    }

    fn table_of(&self, operator: &Operator) -> Option<&'a Table> {
        let request =
            Conversion::of(self.model.design(), operator)?.request(self.model.design())?;
        self.tables.iter().find(|table| table.request.is_for_same_values(&request))
    }

    /// What an operator gives for constants.
    pub fn folded(&self, operator: &Operator, operands: &[u128]) -> Flagged {
        self.model.compute(operator, operands, |index| {
            self.table_of(operator).map_or(0, |table| table.value(0, index))
        })
    }

    pub fn accumulator(&mut self, fixed: Fixed) -> Rc<Module> {
        if !self.accumulators.contains_key(&fixed) {
            let module = accumulator(self.model.design(), &self.numbered("accumulator"), fixed);
            self.accumulators.insert(fixed, Rc::new(module));
        }
        self.accumulators[&fixed].clone()
    }

    pub fn sticky_flags(&self) -> Rc<Module> {
        Rc::new(sticky_flags(self.model.design()))
    }

    /// Its output is not called `result`, so a proof takes it as wiring.
    pub fn negator(&mut self, known: OperandFacts) -> Rc<Module> {
        let design = self.model.design();
        let name = part_name(design.name(), &self.numbered("negator"));
        let mut m =
            Module::new(name, "Flips the sign of a word that has one.", design.technology());
        let word = m.input("x", design.width());
        let word = negated(&mut m, design, &word, known);
        m.output("negated", word);
        Rc::new(m)
    }

    /// `needs` are the Gaussian logs that it reads.
    pub fn module(
        &mut self,
        operator: &Operator,
        given: Preconditions,
        needs: Option<Gaussians>,
    ) -> Rc<Module> {
        let gauss = needs
            .and_then(|needs| self.gaussians.iter().position(|unit| unit.0.has_curves_of(needs)));
        let has_equal_operands = ports(operator).len() < operator.operands.len();
        let key = (Operator { has_equal_operands, ..operator.clone() }, given, gauss);
        if let Some(module) = self.built.get(&key) {
            return module.clone();
        }
        let (design, name) = (self.model.design(), self.numbered(kind(operator)));
        let purpose = if let Operation::Table(_) = operator.operation {
            format!(
                "A table from {} to {}, with the flags of each entry.",
                operator.operands[0], operator.ty
            )
        } else if matches!(operator.operation, Operation::Word(_)) {
            given.in_words(design, kind(operator))
        } else {
            let from = Vec::from_iter(operator.operands.iter().map(Type::to_string));
            format!(
                "One {}, from {} to {}.",
                operator.operation.name(),
                from.join(" and "),
                operator.ty
            )
        };
        let mut m = Module::new(part_name(design.name(), &name), purpose, design.technology());
        self.body(&mut m, operator, given, gauss).connect_outputs(&mut m);
        self.built.entry(key).or_insert(Rc::new(m)).clone()
    }

    pub fn shared_rom(&mut self, SharedRom { pages, address, .. }: &SharedRom) -> Rc<Module> {
        let (design, name) = (self.model.design(), self.numbered("lookup"));
        let purpose = match &pages[..] {
            [page] => format!(
                "{} tables side by side at one address of {address}, the first lowest.",
                page.len()
            ),
            _ => format!(
                "{} tables from {address} to {}, of which page picks one.",
                pages.len(),
                pages[0][0].1
            ),
        };
        let mut m = Module::new(part_name(design.name(), &name), purpose, design.technology());
        let x = m.input("x", address.width(design));
        let page_bits = bits_for(pages.len() as u64 - 1);
        let page = if page_bits > 0 { m.input("page", page_bits) } else { Bus::default() };
        constant_tables(&mut m, self.model, pages, [&x, &page]).connect_outputs(&mut m);
        Rc::new(m)
    }

    /// The module for sums and differences that take turns.
    pub fn adder_subtractor(
        &mut self,
        given: Preconditions,
        needs: Option<Gaussians>,
    ) -> Rc<Module> {
        let design = self.model.design();
        let given = Preconditions { y: given.y.or(Some(given.x)), ..given };
        let mut m = Module::new(
            part_name(design.name(), "add_sub"),
            given.in_words(design, "add or sub"),
            design.technology(),
        );
        let inputs = [("x", design.width()), ("y", design.width()), ("subtract", 1)]
            .map(|(port, width)| m.input(port, width));
        adder_subtractor(&mut m, design, given, &inputs, needs.map(|_| &self.gaussians[0].1))
            .connect_outputs(&mut m);
        Rc::new(m)
    }

    fn body(
        &mut self,
        m: &mut Module,
        operator: &Operator,
        given: Preconditions,
        gauss: Option<usize>,
    ) -> Packed {
        let design = self.model.design();
        let x: Vec<Bus> = ports(operator)
            .iter()
            .zip(&operator.operands)
            .map(|(port, ty)| m.input(port, ty.width(design)))
            .collect();
        match (&operator.operation, operator.ty, operator.alu_op()) {
            (.., Some(op)) => {
                alu::operator(m, design, op, given, &x, gauss.map(|index| &self.gaussians[index].1))
            }
            (Operation::Table(table), to, _) => {
                constant_tables(m, self.model, &[vec![(table, to)]], [&x[0], &Bus::default()])
            }
            (Operation::Convert, to, _) => {
                let reader = self.table_of(operator).map(|table| self.reader(table, to));
                convert(
                    m,
                    design,
                    &Conversion::new(design, operator.operands[0], to),
                    reader.as_ref(),
                    &x[0],
                    given,
                )
            }
            (&Operation::Condition(ConditionOp::Compare(relation)), ..) => {
                compare(m, design, relation, &operator.operands, &x, given)
            }
            (&Operation::Condition(op), ..) => join(m, op, &x),
            (Operation::Select, ..) => select(m, self.model, operator, &x, given),
            (Operation::Word(WordOp::Atan2), ..) => {
                let table = self
                    .angle_table
                    .get_or_insert_with(|| Rc::new(angle_table(design, self.tables)));
                let rise = unpack_known(m, design, "y", &x[0], given.x);
                let run = unpack_known(m, design, "x", &x[1], given.y.unwrap_or(given.x));
                let angle = atan2(m, design, table, rise, run);
                pack_given(m, design, &angle, given)
            }
            (&Operation::Exact(op), Type::Fixed(to), _) => {
                let sample = |position: usize| {
                    (&x[position], operator.operands[position].fixed().expect("it is exact"))
                };
                Packed::unflagged(exact_step(m, op, [0, x.len() - 1].map(sample), to))
            }
            (Operation::Word(op), ..) => {
                function_operator(m, design, op, given, self.tables, &x[0])
            }
            _ => unreachable!("it needs no operator"),
        }
    }

    fn reader(&mut self, table: &'a Table, to: Type) -> TableReader<'a> {
        if let Some(reader) =
            self.conversion_tables.iter().find(|reader| std::ptr::eq(reader.table, table))
        {
            return reader.clone();
        }
        let (name, holds) = match to {
            Type::Word => (
                "log_table",
                "How far the log of a number's leading bits lies below the next octave.",
            ),
            _ => (
                "mantissa_table",
                "A mantissa less its leading one, for the inverted fraction of a log.",
            ),
        };
        let reader = TableReader::apart(self.model.design(), &self.numbered(name), holds, table);
        self.conversion_tables.push(reader.clone());
        reader
    }
}

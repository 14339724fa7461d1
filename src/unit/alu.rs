//! The ALU: any of the design's operations, one a cycle.

use super::{
    Behaviour, Checker, Description, FittedTables, Hardware, Obligation, Outputs, Played, Port,
    Role, Signature, Stimulus, StimulusDriver, TableNeeds, Unit, UnitSpec,
};
use crate::design::{Design, Op, Rounding, Type};
use crate::hls::{Built, ModuleInterface};
use crate::model::State;
use crate::operators;
use crate::support::error::Result;
use crate::tables::{Gaussians, Table};
use std::rc::Rc;

/// The usual sweep takes a sample of the differences if there are more than this.
const MAX_DIFFERENCES: i64 = 1 << 21;

pub(super) const SPEC: UnitSpec = UnitSpec {
    choice: ("alu", "The arithmetic unit"),
    implied_by: &[],
    flags: &[],
    read: |flags| Ok(Unit::alu(&flags.design()?)),
};

impl Unit {
    /// The ALU with the design's operations.
    pub fn alu(design: &Design) -> Self {
        Self::new(design, Alu)
    }
}

#[derive(Debug)]
struct Alu;

impl Description for Alu {
    fn name(&self) -> &'static str {
        SPEC.choice.0
    }

    fn flags(&self) -> Vec<String> {
        Vec::new()
    }

    fn header(&self, design: &Design) -> Vec<(&'static str, String)> {
        let describe = |op: &Op| {
            let remark = match op {
                Op::Sub if !design.is_signed() => " (|x - y|)",
                Op::Sqrt => " (y ignored)",
                Op::Less => " (the integer 1 if x < y, else 0)",
                Op::Mul | Op::Div | Op::Add | Op::Sub | Op::Min | Op::Max => "",
            };
            format!("{} {op}{remark}", op.code())
        };
        let codes: Vec<String> = design.ops().iter().map(describe).collect();
        vec![
            ("op", format!("{}; any other is invalid", codes.join(", "))),
            ("error", rounding(design)),
        ]
    }
}

impl Hardware for Alu {
    fn signature(&self, design: &Design) -> Signature {
        let [x, y] = ["x", "y"].map(|name| Port::data(design, name, Type::Word));
        Signature::with_result(
            design,
            vec![Port::control("op", 3, Role::Selector), x, y],
            Type::Word,
        )
    }

    fn tables(&self, design: &Design) -> TableNeeds {
        TableNeeds {
            has_adders: true,
            gaussians: Vec::from_iter(Gaussians::of(design)),
            ..TableNeeds::default()
        }
    }

    fn circuit(&self, fitted: &FittedTables, interface: &ModuleInterface) -> Result<Built> {
        let design = fitted.design();
        let gauss =
            fitted.gaussians.first().map(|table| Rc::new(operators::gauss(design, "gauss", table)));
        let is_relaxed = fitted.gaussians.iter().any(Table::has_fitted_values);
        Ok(interface.pipelined(design, "The pipelined ALU.", is_relaxed, |m, ports| {
            operators::alu(m, design, &ports[0], &ports[1], &ports[2], gauss.as_ref()).into()
        }))
    }
}

impl Behaviour for Alu {
    fn run(&self, fitted: &FittedTables, _: &mut State, words: &[u32]) -> Outputs {
        fitted.model.apply_code(words[0] as u8, words[1], words[2]).into()
    }
}

impl Checker for Alu {
    fn bits_depend_on_fitted_table(&self, design: &Design) -> bool {
        design.rounding() == Rounding::Faithful
    }

    fn is_admissible(&self, fitted: &FittedTables, words: &[u32], outputs: &Outputs) -> bool {
        match Op::from_code(words[0] as u8).filter(|&op| op.is_sum() && fitted.design().has(op)) {
            Some(op) => fitted.model.is_admissible(op, words[1], words[2], outputs.outcome()),
            None => *outputs == self.run(fitted, &mut State::default(), words),
        }
    }

    fn obligation(&self) -> Obligation<'_> {
        Obligation::Operations
    }
}

impl Stimulus for Alu {
    fn corners(&self, driver: &mut StimulusDriver) -> Played {
        let corners = driver.corner_words();
        let pairs = corners.iter().flat_map(|&x| corners.iter().map(move |&y| (x, y)));
        pairs
            .flat_map(|(x, y)| (0..8).map(move |op| [op, x, y]))
            .try_for_each(|words| driver.play(&words))
    }

    /// Each difference with both orders of the operands, as a sum and as a difference.
    fn sweep(&self, driver: &mut StimulusDriver, is_full: bool) -> Played<Option<String>> {
        let design = driver.design();
        let Some(table) = driver.fitted.gaussians.first() else { return Ok(None) };
        let table_end =
            (0..table.request.curves.len()).map(|lane| table.end(lane)).max().unwrap_or(0) as i64;
        let last = (table_end + 64).max(1 << 16).min(design.max() - design.min());
        let stride = if is_full { 1 } else { 1 + last / MAX_DIFFERENCES };
        let ops: Vec<Op> = [Op::Add, Op::Sub].into_iter().filter(|&op| design.has(op)).collect();
        for start in (0..=last).step_by(stride as usize) {
            let difference = (start + driver.random.i64(0..stride)).min(last);
            let smaller = driver.random.i64(design.min()..=design.max() - difference);
            let x_negative = driver.random.bool();
            for y_negative in [false, true].into_iter().take(1 + usize::from(design.is_signed())) {
                let x = driver.word(x_negative, smaller + difference);
                let y = driver.word(y_negative, smaller);
                for op in ops.iter().map(|op| op.code().into()) {
                    driver.play(&[op, x, y])?;
                    driver.play(&[op, y, x])?;
                }
            }
        }
        Ok(Some(match stride {
            1 => format!("every difference to {last}"),
            _ => format!("one in {stride} differences to {last} (--exhaustive takes all)"),
        }))
    }

    fn draw(&self, driver: &mut StimulusDriver, operation: &mut Vec<u32>) {
        let (built, distribution) = (driver.design().ops(), driver.distribution());
        let op = match driver.random.u8(..16) {
            0 => driver.random.u32(..8),
            _ => built[driver.random.usize(..built.len())].code().into(),
        };
        operation.extend([op, driver.random_word(distribution), driver.random_word(distribution)]);
    }
}

/// How each operation rounds.
pub(super) fn rounding(design: &Design) -> String {
    let sums = match design.rounding() {
        Rounding::Truncate => {
            "truncate: the correction of a sum is cut toward zero, so below 1 ulp".into()
        }
        Rounding::Nearest => "nearest: correctly rounded, so at most 0.5 ulp".into(),
        Rounding::Faithful => format!("faithful: sums are below {} ulp", design.max_error()),
    };
    format!("{sums}; mul and div are exact. One ulp is a factor of b")
}

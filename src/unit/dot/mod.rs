//! The dot-product unit.

mod bounds;
mod stimulus;

use super::{
    Behaviour, BoundVerdict, Checker, Description, FittedTables, Hardware, Obligation, Outputs,
    Played, Port, Signature, Stimulus, StimulusDriver, TableNeeds, Unit, UnitSpec,
};
use crate::design::{Design, Dot, DotOutput, DotShape, Fixed, Type};
use crate::flags::Flags;
use crate::hls::{Built, ModuleInterface};
use crate::model::{DotRules, Pair, State};
use crate::operators;
use crate::support::error::{Result, counted};
use crate::tables::Request;
use num_bigint::{BigInt, BigUint};
use serde_json::json;
use stimulus::Sums;

pub(super) const SPEC: UnitSpec = UnitSpec {
    choice: ("dot", "Sums of products, accumulated exactly and rounded once"),
    implied_by: &[],
    flags: &[Flags::DOT],
    read: |flags| Unit::dot(&flags.design()?, &flags.dot()?),
};

impl Unit {
    /// A dot-product unit. The base must be a root of two, and the format `signed` or `xlns`.
    pub fn dot(design: &Design, dot: &Dot) -> Result<Self> {
        Ok(Self::new(design, DotUnit { shape: dot.shape(design)?, settings: dot.clone() }))
    }
}

#[derive(Debug)]
struct DotUnit {
    settings: Dot,
    shape: DotShape,
}

impl DotUnit {
    fn rules<'a>(&'a self, fitted: &'a FittedTables) -> DotRules<'a> {
        DotRules { model: &fitted.model, shape: &self.shape, tables: &fitted.tables }
    }

    fn pairs(&self, operation: &[u32]) -> Vec<Pair> {
        let lanes = self.shape.lanes as usize;
        let beats = operation.chunks(1 + 2 * lanes);
        beats
            .flat_map(|beat| (1..=lanes).map(move |lane| (beat[lane], beat[lanes + lane])))
            .collect()
    }
}

/// What the bits of a `fixed` result mean.
fn signed_count(shape: &DotShape, word: &BigUint) -> BigInt {
    let bits = shape.accumulator_bits();
    BigInt::from(word.clone()) - (BigInt::from(word.bit(u64::from(bits) - 1)) << bits)
}

impl Description for DotUnit {
    fn name(&self) -> &'static str {
        SPEC.choice.0
    }

    fn flags(&self) -> Vec<String> {
        [vec!["--unit".into(), self.name().into()], self.settings.flags()].concat()
    }

    fn header(&self, _: &Design) -> Vec<(&'static str, String)> {
        let DotShape { lanes, product_bits, lsb, msb, max_terms, .. } = self.shape;
        let cut = if self.shape.cuts_terms { format!(" + n * 2^{lsb}") } else { String::new() };
        let (result, failure) = match self.shape.output {
            DotOutput::Word => {
                ("a word, below 1 ulp from S and exact at powers of two".into(), "the invalid word")
            }
            DotOutput::Fixed => (format!("S, as a two's complement count of 2^{lsb}"), "0"),
        };
        let bits = self.shape.accumulator_bits();
        vec![
            (
                "terms",
                format!(
                    "{} a beat, lane 0 lowest; each product has {product_bits} fraction bits",
                    counted(lanes, "product")
                ),
            ),
            (
                "window",
                format!(
                    "{lsb}..{msb}: a term is cut toward zero to a multiple of 2^{lsb}, and must be below 2^{msb}"
                ),
            ),
            (
                "sum",
                format!(
                    "S is the exact sum of the terms, in {bits} bits, which {} cannot overflow",
                    counted(max_terms, "term")
                ),
            ),
            (
                "error",
                format!(
                    "for n products p, |S - sum(p)| <= 2^-{} * sum(|p|){cut}",
                    bounds::mantissa_error_bits(&self.shape)
                ),
            ),
            (
                "result",
                format!(
                    "{result}. A NaN, or a term or running sum that overflows, gives {failure} and a flag"
                ),
            ),
        ]
    }

    fn manifest(&self) -> Vec<(&'static str, serde_json::Value)> {
        let shape = &self.shape;
        vec![
            ("lanes", shape.lanes.into()),
            ("product_bits", shape.product_bits.into()),
            ("window", json!([shape.lsb, shape.msb])),
            ("max_terms", shape.max_terms.into()),
            ("accumulator_bits", shape.accumulator_bits().into()),
            ("output", shape.output.to_string().into()),
        ]
    }
}

impl Hardware for DotUnit {
    fn signature(&self, design: &Design) -> Signature {
        let words = |name| Port::data(design, name, Type::Word).with_lanes(self.shape.lanes);
        let (bits, fraction_bits) = (self.shape.accumulator_bits(), -self.shape.lsb as i32);
        let result = match self.shape.output {
            DotOutput::Word => Type::Word,
            DotOutput::Fixed => Type::Fixed(Fixed { is_signed: true, bits, fraction_bits }),
        };
        Signature::with_result(design, vec![Port::last(), words("x"), words("y")], result)
    }

    fn tables(&self, design: &Design) -> TableNeeds {
        let others = Request::for_dot(design, &self.shape, self.shape.output == DotOutput::Word);
        TableNeeds { others, ..TableNeeds::default() }
    }

    fn circuit(&self, fitted: &FittedTables, interface: &ModuleInterface) -> Result<Built> {
        let purpose = "Adds the products of x and y, lane by lane and beat by beat, up to the beat with in_last.";
        Ok(interface.pipelined(fitted.design(), purpose, false, |m, ports| {
            operators::dot(m, fitted.design(), &self.shape, &fitted.tables, ports).into()
        }))
    }
}

impl Behaviour for DotUnit {
    fn run(&self, fitted: &FittedTables, _: &mut State, operation: &[u32]) -> Outputs {
        let rules = self.rules(fitted);
        let total = rules.total(&self.pairs(operation));
        if self.shape.output == DotOutput::Word {
            return rules.word(&total).into();
        }
        let mask = (BigInt::from(1) << self.shape.accumulator_bits()) - 1u32;
        let flag = total.failure();
        Outputs::single((total.fixed() & mask).into_parts().1, flag)
    }
}

impl Checker for DotUnit {
    fn bits_depend_on_fitted_table(&self, _: &Design) -> bool {
        self.shape.is_faithful
    }

    fn is_admissible(&self, fitted: &FittedTables, operation: &[u32], outputs: &Outputs) -> bool {
        bounds::is_admissible(self.rules(fitted), &self.pairs(operation), outputs)
    }

    fn keeps_bound(
        &self,
        fitted: &FittedTables,
        operation: &[u32],
        outputs: &Outputs,
    ) -> Option<BoundVerdict> {
        let keeps = || {
            bounds::is_near_true_sum(self.rules(fitted), &self.pairs(operation), &outputs.values[0])
        };
        outputs.flag.is_none().then(|| if keeps() { Ok(()) } else { Err("error bound".into()) })
    }

    fn obligation(&self) -> Obligation<'_> {
        Obligation::Sums(&self.shape)
    }
}

impl Stimulus for DotUnit {
    fn corners(&self, driver: &mut StimulusDriver) -> Played {
        Sums::new(self.rules(driver.fitted), driver).corners()
    }

    fn sweep(&self, driver: &mut StimulusDriver, is_full: bool) -> Played<Option<String>> {
        Sums::new(self.rules(driver.fitted), driver).sweep(is_full).map(Some)
    }

    fn draw(&self, driver: &mut StimulusDriver, operation: &mut Vec<u32>) {
        *operation = Sums::new(self.rules(driver.fitted), driver).draw();
    }
}

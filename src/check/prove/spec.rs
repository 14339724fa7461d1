//! The specification in hdl/, as functions on words of logic.

use super::engine::{Bit, Circuit, Cuts, Logic, Netlist, Roms, Run, Solver, Word, constant};
use crate::design::{Design, Format, Rounding};
use crate::model::{Flag, ValueRange};
use crate::support::error::{Error, Result};

const SOURCES: [&str; 3] = [
    include_str!("../../../hdl/lns_spec.v"),
    include_str!("../../../hdl/lns_spec_clip.v"),
    include_str!("../../../hdl/lns_spec_decode.v"),
];
/// The bits of the specification's integers.
pub(super) const LOG_BITS: usize = 36;

pub(super) struct Spec(Netlist);

/// The sign and log mean nothing if it is bad or zero.
#[derive(Clone)]
pub(super) struct Number {
    pub bad: Bit,
    pub zero: Bit,
    pub negative: Bit,
    pub log: Word,
}

/// What an operation asks the Gaussian unit, and its result and flags.
pub(super) struct Specified {
    pub difference: Word,
    pub subtract: Bit,
    pub answer: Word,
}

impl Spec {
    pub fn new(design: &Design, solver: Solver) -> Result<Self> {
        let [min, max] = [design.min(), design.max()].map(|end| end & ((1 << LOG_BITS) - 1));
        let format = match design.format() {
            Format::Level2 => 0,
            Format::Signed => 1,
            Format::Xlns => 2,
        };
        let (width, truncate) = (design.width(), u8::from(design.rounding() == Rounding::Truncate));
        let words = format!(
            "-set W {width} -set FORMAT {format} -set MIN 36'h{min:x} -set MAX 36'h{max:x}"
        );
        let setup = format!(
            "chparam {words} -set TRUNCATE {truncate} lns_spec\nhierarchy -check\n\
             chparam {words} lns_spec_clip lns_spec_decode"
        );
        Netlist::read(&SOURCES.concat(), &setup, solver)?.map(Self).map_err(Error::Tool)
    }

    fn evaluate<const N: usize>(
        &self,
        g: &Logic,
        module: &str,
        inputs: &[(&str, &[Bit])],
        outputs: [&str; N],
    ) -> [Word; N] {
        let circuit = Circuit::new(&self.0, module, &Cuts::new()).expect("it is plain logic");
        let mut run = Run::new(g, &circuit, Roms::Real);
        inputs.iter().for_each(|(port, word)| run.hold(port, word.to_vec()));
        outputs.map(|port| run.read(port, 0))
    }

    pub fn decode(&self, g: &Logic, word: &[Bit]) -> Number {
        let outputs = ["bad", "zero", "negative", "log"];
        let [bad, zero, negative, log] =
            self.evaluate(g, "lns_spec_decode", &[("word", word)], outputs);
        Number { bad: bad[0], zero: zero[0], negative: negative[0], log }
    }

    /// The result and then the flags. The log may have any width.
    pub fn clip(&self, g: &Logic, number: &Number) -> Word {
        let (far, sign) = (1 << (LOG_BITS - 2), number.log[number.log.len() - 1]);
        let limit = g.choose(sign, &constant(-far, LOG_BITS), &constant(far, LOG_BITS));
        let log = g.choose(g.is_between(&number.log, -far, far), &number.log[..LOG_BITS], &limit);
        let inputs = [
            ("bad", &[number.bad][..]),
            ("zero", &[number.zero]),
            ("negative", &[number.negative]),
            ("log", &log),
        ];
        self.evaluate(g, "lns_spec_clip", &inputs, ["result", "flags"]).concat()
    }

    /// `built` has a bit for each op code, and `correction` has 32.
    pub fn operation(
        &self,
        g: &Logic,
        built: u8,
        [op, x, y]: [&[Bit]; 3],
        correction: &[Bit],
    ) -> Specified {
        let built = constant(built.into(), 8);
        let inputs =
            [("built", &built[..]), ("op", op), ("x", x), ("y", y), ("correction", correction)];
        let outputs = ["difference", "subtract", "result", "flags"];
        let [difference, subtract, result, flags] = self.evaluate(g, "lns_spec", &inputs, outputs);
        Specified { difference, subtract: subtract[0], answer: [result, flags].concat() }
    }
}

impl Number {
    pub fn is_finite(&self, g: &Logic) -> Bit {
        g.and(!self.bad, !self.zero)
    }

    pub fn is_in(&self, g: &Logic, range: &ValueRange) -> Bit {
        let part = |(negative, (low, high)): (bool, (i64, i64))| {
            g.all([
                self.is_finite(g),
                self.negative.flipped_if(!negative),
                g.is_between(&self.log, low, high),
            ])
        };
        let others = [(self.zero, range.may_be_zero()), (self.bad, range.may_be_invalid())];
        g.any(range.finite_parts().map(part).chain(others.map(|(is, may)| g.and(is, may.into()))))
    }
}

/// The bit for `flag` in a result and its flags.
pub(super) fn raises(answer: &[Bit], flag: Flag) -> Bit {
    answer[answer.len() - 3 + flag.place() as usize]
}

/// The result, without its flags.
pub(super) fn result_of(answer: &[Bit]) -> &[Bit] {
    &answer[..answer.len() - 3]
}

//! The dot unit: lanes, a tree of adders, an exact accumulator, and one rounding.

use super::lane::{Negation, lane};
use super::linear::{TableReader, fixed_to_log};
use super::word::{Packed, Unpacked, pack};
use crate::design::{Design, DotOutput, DotShape};
use crate::netlist::{Bit, Bus, Module};
use crate::tables::Table;
use std::rc::Rc;

/// `ports` are `in_last`, `x` and `y`.
pub(crate) fn dot(
    m: &mut Module,
    design: &Design,
    shape: &DotShape,
    tables: &[Table],
    ports: &[Bus],
) -> Packed {
    let (beats, chains) = (m.beats_until(ports[0].bit(0)), design.technology().chains);
    let lanes = Lanes::new(m, design, shape, &tables[0], &ports[1..]);
    let any_nan = m.any("any_nan", &lanes.nans);
    let any_large = m.any("any_large", &lanes.larges);
    let beat_sum = m.total("beat_sum", &lanes.terms, &lanes.carries, chains);

    // With a guard bit, no beat can carry the sum so far that it seems to be in range again.
    let bits = shape.accumulator_bits();
    let beat_sum = beat_sum.extended(bits.max(beat_sum.width()) + 1, true);
    let sum = m.accumulate("sum", &beat_sum, beats.continues, beats.valid, chains);
    let (guard, sum) = (sum.without_low(bits - 1), m.wire("running_sum", &sum.resized(bits)));
    let invalid = m.sticky("invalid", any_nan.into(), beats.continues, beats.valid);
    let any_bad = m.boolean("any_bad", any_nan | any_large);
    let failed = m.sticky(
        "failed",
        any_bad | !guard.is_zero() & !guard.equals(-1),
        beats.continues,
        beats.valid,
    );

    let packed = match shape.output {
        DotOutput::Fixed => {
            let word = m.mux("count", failed, &Bus::default(), &sum);
            Packed { word, invalid, overflow: Bit::ZERO, underflow: Bit::ZERO }
        }
        DotOutput::Word => {
            let holds = "How far the log of the sum's leading bits lies below the next octave.";
            let reader = TableReader::apart(design, "log_table", holds, &tables[1]);
            let (log, zero) = fixed_to_log(m, &reader, &sum, shape.lsb, shape.f);
            pack(m, design, &Unpacked { negative: sum.top(), log, zero, invalid: failed })
        }
    };
    Packed {
        invalid,
        overflow: m.boolean("any_overflow", packed.overflow | failed & !invalid),
        ..packed
    }
}

/// The outputs of all the lanes.
#[derive(Default)]
struct Lanes {
    terms: Vec<Bus>,
    carries: Vec<Bit>,
    nans: Bus,
    larges: Bus,
}

impl Lanes {
    fn new(
        m: &mut Module,
        design: &Design,
        shape: &DotShape,
        table: &Table,
        operands: &[Bus],
    ) -> Self {
        let holds = "A mantissa less its leading one, for the inverted fraction of a log.";
        let reader = TableReader::apart(design, "mantissa_table", holds, table);
        let module = |negation| Rc::new(lane(design, shape, &reader, negation));
        // A tree has one adder fewer than it has terms, so the first lane can leave it no carry.
        let first =
            module(if shape.cuts_terms { Negation::AfterShift } else { Negation::BeforeShift });
        let others = if shape.cuts_terms { module(Negation::ByCarry) } else { first.clone() };
        let (mut lanes, width) = (Self::default(), design.width());
        for index in 0..shape.lanes {
            let words: Vec<Bus> = operands
                .iter()
                .map(|port| port.slice(index * width..(index + 1) * width))
                .collect();
            let outputs = m.instance(
                &format!("lane{index}"),
                if index == 0 { &first } else { &others },
                &words,
            );
            lanes.terms.push(outputs[0].clone());
            lanes.nans = lanes.nans.concat(outputs[1].clone());
            lanes.larges = lanes.larges.concat(outputs[2].clone());
            lanes.carries.extend(outputs.get(3).map(Bus::top));
        }
        lanes
    }
}

//! One run of a program on numbers, beside its exact value.

use super::{Flag, Interpreter, Model, State, Value};
use crate::design::{Design, Type};
use crate::exact::{Number, ratio_to_decimal};
use crate::graph::Input;
use crate::lang::Program;
use crate::support::error::{Result, hex, refuse};
use crate::truth::Reference;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};
use serde::{Serialize, Serializer};

pub(super) const DIGITS: u32 = 12;
/// A longer exact value is shown only in decimal.
const MAX_FRACTION_BITS: u64 = 256;

/// What hardware gives for a program, and how far that is from the true value. For a program with
/// several outputs, the fields are those of the first.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Evaluation {
    /// The result, or its low 32 bits.
    #[serde(skip)]
    pub word: u32,
    /// All the bits of the result.
    #[serde(rename = "word")]
    pub bits: u64,
    /// All the bits of the result, in hex.
    pub hex: String,
    /// Its log, unless it is zero or invalid.
    pub log: Option<i64>,
    /// The highest-priority flag that a conversion or a step raised.
    pub flag: Option<Flag>,
    /// Its value as a double.
    pub value: f64,
    /// Its value to twelve digits.
    pub decimal: String,
    /// The true value as a double. `None` if it is undefined, too large, or lost to cancellation.
    pub exact: Option<f64>,
    /// The true value to twelve digits.
    pub exact_decimal: Option<String>,
    /// The true value, if it is a short fraction.
    pub exact_fraction: Option<String>,
    /// The result's log less the true log. For fixed point or a float, the error in units of its last place.
    pub error_ulp: Option<f64>,
    /// The result less the true value, over the true value.
    pub relative_error: Option<f64>,
    /// Each output by its name, if the program has `out` statements.
    #[serde(skip_serializing_if = "Vec::is_empty", serialize_with = "as_map")]
    pub outputs: Vec<(String, Evaluation)>,
    /// One for each number that is outside the range that the program gives its input.
    #[serde(skip)]
    pub warnings: Vec<String>,
}

fn as_map<S: Serializer>(
    entries: &[(String, Evaluation)],
    out: S,
) -> std::result::Result<S::Ok, S::Error> {
    out.collect_map(entries.iter().map(|(name, value)| (name, value)))
}

fn range_warnings(program: &Program, numbers: &[Number]) -> Vec<String> {
    let warning = |(input, number): (&Input, &Number)| {
        let (low, high) = input.range.as_deref().or(program.ranges.get(&input.name))?;
        let is_inside = matches!(number, Number::Finite(value) if low <= value && value <= high);
        let [low, high] = [low, high].map(|end| ratio_to_decimal(end, DIGITS));
        (!is_inside).then(|| {
            format!(
                "`{}` is outside its range of {low}..{high}, and no error bound covers that",
                input.name
            )
        })
    };
    program.graph.inputs.iter().zip(numbers).filter_map(warning).collect()
}

impl Evaluation {
    /// Converts a number for each of the program's variables, and runs it. A typed input is
    /// rounded to its type, and its true value is then that of its bits.
    pub fn new(design: &Design, program: &Program, numbers: &[Number]) -> Result<Self> {
        program.check_ops(design)?;
        program.check_input_count(numbers.len())?;
        let is_negative = |number: &Number| {
            *number == Number::NegativeInfinity
                || matches!(number, Number::Finite(value) if value.is_negative())
        };
        let graph = &program.graph;
        let is_word =
            |index: usize| matches!(graph.inputs[index].ty, Type::Word | Type::NarrowWord(_));
        if let Some(index) = (0..numbers.len())
            .find(|&index| !design.is_signed() && is_word(index) && is_negative(&numbers[index]))
        {
            refuse!(
                "level2 holds only positive numbers, and `{}` is negative: use --format signed",
                program.variables()[index]
            );
        }
        let model = if program.has_adders() {
            Model::new(design)?
        } else {
            Model::without_fitted_sums(design)
        };
        let (mut inputs, mut truths) = (Vec::new(), Vec::new());
        for (input, number) in graph.inputs.iter().zip(numbers) {
            let value = model.encode_as(input.ty, number.clone());
            inputs.push((value.bits, Flag::bits(value.flag)));
            truths.push(if input.ty == Type::Word {
                number.clone()
            } else {
                model.number_of(input.ty, value.bits)
            });
        }
        let (bits, flag) = Interpreter::new(&model, graph)?
            .step(&mut State::default(), &inputs, true)
            .expect("it is the last");
        let references = Reference::of(graph, design.is_signed(), &truths);
        let each = graph.outputs.iter().zip(bits).zip(references);
        let outputs = Vec::from_iter(each.map(|((output, bits), reference)| {
            (
                output.name.clone(),
                Self::of_output(&model, graph[output.node].ty, bits, flag, &reference),
            )
        }));
        let first = Self { warnings: range_warnings(program, numbers), ..outputs[0].1.clone() };
        Ok(if program.has_named_outputs { Self { outputs, ..first } } else { first })
    }

    fn of_output(
        model: &Model,
        ty: Type,
        bits: u128,
        flag: Option<Flag>,
        reference: &Reference,
    ) -> Self {
        let (word, exact) = (bits as u32, reference.value.as_ref());
        let is_short =
            |exact: &&BigRational| exact.numer().bits() + exact.denom().bits() <= MAX_FRACTION_BITS;
        let (mut log, mut error_ulp, mut relative_error) = (None, None, None);
        let decimal = match model.of_word_type(ty) {
            Some(model) => {
                if let Value::Finite { log: own, .. } = model.decode(word) {
                    log = Some(own);
                }
                (error_ulp, relative_error) =
                    exact.and_then(|exact| error(&model, word, exact)).unzip();
                model.to_decimal(word, DIGITS)
            }
            None => match model.number_of(ty, bits) {
                Number::Finite(value) => {
                    let error = exact.map(|exact| &value - exact);
                    error_ulp =
                        error.as_ref().and_then(|error| (error / last_place(ty, bits)).to_f64());
                    relative_error = error
                        .zip(exact.filter(|exact| !exact.is_zero()))
                        .and_then(|(error, exact)| (error / exact).to_f64());
                    ratio_to_decimal(&value, DIGITS)
                }
                _ => model.value_of(ty, bits).to_string().to_lowercase(),
            },
        };
        Self {
            word,
            bits: bits as u64,
            hex: hex(bits, ty.width(model.design())),
            log,
            flag,
            value: model.value_of(ty, bits),
            decimal,
            exact: exact.and_then(ToPrimitive::to_f64),
            exact_decimal: exact.map(|exact| ratio_to_decimal(exact, DIGITS)),
            exact_fraction: exact
                .filter(|_| reference.is_exact)
                .filter(is_short)
                .map(BigRational::to_string),
            error_ulp,
            relative_error,
            outputs: Vec::new(),
            warnings: Vec::new(),
        }
    }
}

/// The unit in the last place of fixed point or of a float.
fn last_place(ty: Type, bits: u128) -> BigRational {
    let exponent = match ty {
        Type::Float(float) => {
            let field = (bits as u32 & float.infinity()) >> float.fraction_bits();
            i64::from(field.max(1)) - float.bias() - i64::from(float.fraction_bits())
        }
        _ => ty.fixed().map_or(0, |fixed| fixed.lsb()),
    };
    BigRational::from_integer(2.into()).pow(exponent as i32)
}

/// The word less the exact value: in ulps of their magnitudes, and relative to the exact value.
pub(super) fn error(model: &Model, word: u32, exact: &BigRational) -> Option<(f64, f64)> {
    let base = model.design().base();
    match model.decode(word) {
        Value::Zero if exact.is_zero() => Some((0.0, 0.0)),
        Value::Finite { negative, log } if !exact.is_zero() && negative == exact.is_negative() => {
            if base.exact_log(&exact.abs()) == Some(log) {
                return Some((0.0, 0.0));
            }
            let relative = (model.to_rational(word, 128)? / exact - BigRational::one()).to_f64()?;
            Some((log as f64 - base.estimate_log(&exact.abs()), relative))
        }
        _ => None,
    }
}

//! What is known of each step: its sign, its size and its tolerance.

mod functions;
mod share;
mod state;
mod typed;

pub use state::Growth;

use super::magnitude::{Magnitude, combined_error};
use super::{Assumptions, Tolerance};
use crate::design::{Rounding, Type};
use crate::exact::Interval;
use crate::graph::{Graph, NodeId, NodeMap, Operation, Operator, WordOp};
use crate::lang::Sign;
use crate::model::{Level1, Model, Value};
use crate::support::error::{Result, refuse};
use num_rational::BigRational;
use num_traits::{Signed, Zero};

/// The signs that a value other than zero may have. With neither, it is zero.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Signs {
    positive: bool,
    negative: bool,
}

impl Signs {
    const POSITIVE: Self = Self { positive: true, negative: false };
    const ANY: Self = Self { positive: true, negative: true };

    fn flipped(self) -> Self {
        Self { positive: self.negative, negative: self.positive }
    }

    fn or(self, other: Self) -> Self {
        Self {
            positive: self.positive || other.positive,
            negative: self.negative || other.negative,
        }
    }

    fn may_match(self, other: Self) -> bool {
        self.positive && other.positive || self.negative && other.negative
    }

    fn is_zero(self) -> bool {
        !self.positive && !self.negative
    }
}

#[derive(Clone, Debug)]
pub(super) struct Bound {
    /// `None` once cancellation cannot be ruled out.
    pub tolerance: Option<Tolerance>,
    /// Set in place of a tolerance, if a loop widens that with each operation.
    pub growth: Option<Box<Growth>>,
    pub magnitude: Magnitude,
    signs: Signs,
    /// The word itself, if all that it depends on is known.
    word: Option<u32>,
    /// Whether this step or one before it may raise a flag.
    pub may_signal: bool,
    /// Whether this step or one before it never has a true value.
    pub is_undefined: bool,
    /// What this step's own conversion or rounding adds.
    pub own: Tolerance,
    /// The last operand's weight in the low and high ends: of a sum, a choice or a function.
    pub y_weights: [f64; 2],
}

impl Bound {
    pub fn true_values(&self) -> Interval {
        let sizes = Interval::new(self.magnitude.least, self.magnitude.greatest);
        match (self.signs.negative, self.signs.positive) {
            (false, false) => Interval::ZERO,
            (false, true) => sizes.exp(),
            (true, false) => -sizes.exp(),
            (true, true) => Interval::within(sizes.exp().high),
        }
    }
    fn is_negative(&self) -> bool {
        !self.signs.positive && self.signs.negative && self.magnitude.least.is_finite()
    }

    fn flipped(&self) -> Self {
        Self { signs: self.signs.flipped(), ..self.clone() }
    }
}

pub(super) struct Bounds<'a> {
    assumptions: &'a Assumptions,
    graph: &'a Graph,
    known: Option<(Model, Level1)>,
    has_any_signs: bool,
}

impl<'a> Bounds<'a> {
    pub fn new(assumptions: &'a Assumptions, graph: &'a Graph) -> Self {
        let known = assumptions
            .design
            .as_ref()
            .map(|design| (Model::without_fitted_sums(design), Level1::new(design.base())));
        Self { assumptions, graph, known, has_any_signs: false }
    }

    /// Takes inputs with no range to have either sign.
    pub fn with_any_signs(self) -> Self {
        Self { has_any_signs: true, ..self }
    }

    fn log_of(&self, bound: &Bound) -> Option<i64> {
        let Value::Finite { log, .. } = self.known.as_ref()?.0.decode(bound.word?) else {
            return None;
        };
        Some(log)
    }

    /// Notes whether the step's word can fall outside the format.
    fn range_checked(&self, mut bound: Bound) -> Bound {
        let Some(design) = &self.assumptions.design else { return bound };
        let fits = |tolerance: Tolerance| {
            let least = bound.magnitude.least / design.base().ln();
            let greatest = bound.magnitude.greatest / design.base().ln();
            let (low, high) = tolerance.fine();
            least - high > design.min() as f64 - 0.999
                && greatest - low < design.max() as f64 + 0.999
        };
        let is_safe = if bound.signs.is_zero() {
            design.is_signed()
        } else {
            bound.tolerance.is_some_and(fits)
        };
        bound.may_signal |= !is_safe;
        bound
    }

    /// The word of a node whose operands' words are known.
    fn folded(&self, op: &WordOp, operands: &[&Bound]) -> Option<u32> {
        let words: Vec<u32> = operands.iter().map(|operand| operand.word).collect::<Option<_>>()?;
        let outcome = self.known.as_ref()?.0.operate(op, |position| words[position]);
        outcome.flag.is_none().then_some(outcome.word)
    }

    fn finished(&self, mut bound: Bound) -> Result<Bound> {
        if self.assumptions.is_level2() && !bound.signs.is_zero() {
            bound.signs = Signs::POSITIVE;
        }
        if bound.tolerance.is_some_and(|tolerance| !tolerance.is_reportable()) {
            refuse!(
                "the tolerance grows past 10^12 ulps, which bounds nothing: use lower powers or fewer steps"
            );
        }
        Ok(self.range_checked(bound))
    }

    /// y's weight in each end of the hull of two tolerances.
    fn weights_of_wider(x: Tolerance, y: Tolerance) -> [f64; 2] {
        let weight = |x_excess: f64| if x_excess == 0.0 { 0.5 } else { f64::from(x_excess < 0.0) };
        [weight(y.fine().0 - x.fine().0), weight(x.fine().1 - y.fine().1)]
    }

    fn input(
        &self,
        range: Option<(&BigRational, &BigRational)>,
        tolerance: Tolerance,
        word: Option<u32>,
    ) -> Bound {
        let (signs, magnitude) = range.map_or((Signs::POSITIVE, Magnitude::ANY), |(low, high)| {
            let signs = Signs { positive: high.is_positive(), negative: low.is_negative() };
            let least = if signs.positive && signs.negative {
                BigRational::zero()
            } else {
                low.abs().min(high.abs())
            };
            (signs, Magnitude::between(&least, &low.abs().max(high.abs())))
        });
        let bound = Bound {
            tolerance: Some(tolerance),
            growth: None,
            magnitude,
            signs,
            word,
            may_signal: false,
            is_undefined: false,
            own: tolerance,
            y_weights: [0.0; 2],
        };
        self.range_checked(bound)
    }

    /// x + y, where `y_signs` are already flipped for a subtraction.
    fn sum(&self, x: &Bound, y: &Bound, y_signs: Signs) -> Bound {
        let unrounded = |kept: &Bound, signs, weight| Bound {
            signs,
            own: Tolerance::EXACT,
            y_weights: [weight; 2],
            ..kept.clone()
        };
        if y.signs.is_zero() {
            return unrounded(x, x.signs, 0.0);
        }
        if x.signs.is_zero() {
            return unrounded(y, y_signs, 1.0);
        }
        let like = x.signs.may_match(y_signs).then(|| self.like_sum(x, y));
        let unlike = x.signs.may_match(y_signs.flipped()).then(|| self.unlike_sum(x, y, y_signs));
        match (like, unlike) {
            (Some(like), Some(unlike)) => Bound {
                tolerance: like.tolerance.zip(unlike.tolerance).map(|(a, b)| a.hull(b)),
                magnitude: like.magnitude.hull(unlike.magnitude),
                own: like.own.hull(unlike.own),
                ..unlike
            },
            (like, unlike) => like.or(unlike).expect("operands other than zero have signs"),
        }
    }

    fn like_sum(&self, x: &Bound, y: &Bound) -> Bound {
        let own = self.assumptions.sum_error(false);
        let mut bound =
            Bound { tolerance: None, magnitude: x.magnitude.plus(y.magnitude), own, ..x.clone() };
        let Some((x_error, y_error)) = x.tolerance.zip(y.tolerance) else { return bound };
        bound.y_weights = Self::weights_of_wider(x_error, y_error);
        let mut tolerance = x_error.hull(y_error).product(own);
        if let Some((_, level1)) = &self.known {
            let weighted = combined_error(
                (x.magnitude, x_error),
                (y.magnitude, y_error),
                false,
                level1.base().ln(),
            );
            if let Some((error, weights)) =
                weighted.filter(|(error, _)| error.product(own).meet(tolerance) != tolerance)
            {
                (tolerance, bound.y_weights) = (tolerance.meet(error.product(own)), weights);
            }
            if let (Some(x_log), Some(y_log), Rounding::Truncate) =
                (self.log_of(x), self.log_of(y), self.assumptions.rounding)
            {
                tolerance = tolerance.meet(x_error.sum_of_known(x_log, y_error, y_log, level1));
            }
        }
        Bound { tolerance: Some(tolerance), ..bound }
    }

    fn unlike_sum(&self, x: &Bound, y: &Bound, y_signs: Signs) -> Bound {
        let own = self.assumptions.sum_error(true);
        let y_larger = y.magnitude.is_above(x.magnitude);
        let (larger, smaller, signs) = if y_larger { (y, x, y_signs) } else { (x, y, x.signs) };
        let apart = || {
            let ln_base = self
                .known
                .as_ref()
                .filter(|_| larger.magnitude.is_above(smaller.magnitude))?
                .1
                .base()
                .ln();
            let operand = |bound: &Bound| Some((bound.magnitude, bound.tolerance?));
            let (error, weights) =
                combined_error(operand(larger)?, operand(smaller)?, true, ln_base)?;
            Some(Bound {
                tolerance: Some(error.product(own)),
                magnitude: larger.magnitude.minus(smaller.magnitude),
                signs,
                own,
                y_weights: weights.map(|weight| if y_larger { 1.0 - weight } else { weight }),
                ..x.clone()
            })
        };
        apart().unwrap_or(Bound {
            tolerance: None,
            magnitude: Magnitude::ANY,
            signs: Signs::ANY,
            own,
            ..x.clone()
        })
    }

    fn product(is_quotient: bool, is_square: bool, x: &Bound, y: &Bound) -> Bound {
        let signs = Signs {
            positive: x.signs.may_match(y.signs),
            negative: !is_square && x.signs.may_match(y.signs.flipped()),
        };
        let (magnitude, rule): (_, fn(Tolerance, Tolerance) -> Tolerance) = match is_quotient {
            false => (x.magnitude.times(y.magnitude), Tolerance::product),
            true => (x.magnitude.over(y.magnitude), Tolerance::quotient),
        };
        let tolerance = x
            .tolerance
            .zip(y.tolerance)
            .map(|(x, y)| if signs.is_zero() { Tolerance::EXACT } else { rule(x, y) });
        Bound { tolerance, magnitude, signs, own: Tolerance::EXACT, ..x.clone() }
    }

    /// x/x is exactly 1, whatever the error of x, unless x is zero.
    fn quotient_by_itself(x: &Bound) -> Bound {
        Bound {
            tolerance: x.tolerance.map(|_| Tolerance::EXACT),
            magnitude: Magnitude::padded(0.0, 0.0, 0.0),
            signs: Signs::POSITIVE,
            may_signal: x.may_signal || x.magnitude.least == f64::NEG_INFINITY,
            own: Tolerance::EXACT,
            ..x.clone()
        }
    }

    fn root(&self, x: &Bound) -> Bound {
        if x.signs.is_zero() {
            return Bound { own: Tolerance::EXACT, ..x.clone() };
        }
        let own = self.assumptions.result_error(&WordOp::Sqrt);
        let tolerance = x.tolerance.map(|error| error.halved().product(own));
        let may_signal = x.may_signal || x.signs.negative;
        Bound {
            tolerance,
            magnitude: x.magnitude.root(),
            signs: Signs::POSITIVE,
            own,
            may_signal,
            ..x.clone()
        }
    }

    fn constant(&self, value: &BigRational) -> Bound {
        let outcome = self.known.as_ref().map(|(model, _)| model.encode(value.clone()));
        let word = outcome.filter(|outcome| outcome.flag.is_none()).map(|outcome| outcome.word);
        let bound = self.input(Some((value, value)), self.assumptions.constant_error(value), word);
        // Its size does not show that `level2` cannot hold a negative one.
        Bound { may_signal: bound.may_signal || outcome.is_some() && word.is_none(), ..bound }
    }

    fn variable(&self, index: usize) -> Result<Bound> {
        let input = &self.graph.inputs[index];
        let (name, range) = (&input.name, self.assumptions.range_of(input));
        let range = range.as_ref().map(|(low, high)| (low, high));
        if input.ty != Type::Word {
            return Ok(Bound { may_signal: false, ..self.input(range, Tolerance::EXACT, None) });
        }
        let sign =
            if self.has_any_signs { Some(Sign::Any) } else { self.assumptions.stated_sign(input) };
        let is_negative = range.map_or(sign == Some(Sign::Negative), |(low, _)| low.is_negative());
        if self.assumptions.is_level2() && is_negative {
            refuse!(
                "level2 holds only positive numbers, and `{name}` may be negative: use --format signed"
            );
        }
        let bound = match (input.find_in(&self.assumptions.tolerances), range) {
            (None, Some((low, high))) if low == high => return Ok(self.constant(low)),
            (stated, _) => self.input(
                range,
                stated.copied().unwrap_or(self.assumptions.encoding_error()),
                None,
            ),
        };
        Ok(match sign.filter(|_| range.is_none()) {
            Some(Sign::Any) => Bound { signs: Signs::ANY, ..bound },
            Some(Sign::Negative) => bound.flipped(),
            Some(Sign::Positive) | None => bound,
        })
    }

    pub fn all(&self) -> Result<NodeMap<Bound>> {
        if !self.graph.delays.is_empty() {
            return self.all_with_state();
        }
        let mut bounds = NodeMap::with_capacity(self.graph.len());
        for (id, _) in self.graph.nodes() {
            bounds.push(self.of_node(id, &bounds)?);
        }
        Ok(bounds)
    }

    /// `bounds` has those of its operands, and of all that they are made of.
    fn of_node(&self, id: NodeId, bounds: &NodeMap<Bound>) -> Result<Bound> {
        let operands = Vec::from_iter(bounds.of(&self.graph[id].operands).iter());
        let bound = self.of(&self.graph.operator(id), &operands)?;
        if bound.magnitude.greatest <= 0.0 || bound.is_undefined || !self.is_share(id, bounds) {
            return Ok(bound);
        }
        let magnitude = Magnitude { greatest: 0.0, ..bound.magnitude };
        Ok(self.rechecked(id, Bound { magnitude, ..bound }, bounds))
    }

    /// Checks the range of a sum, product or quotient again, now that its bound is narrower.
    fn rechecked(&self, id: NodeId, bound: Bound, bounds: &NodeMap<Bound>) -> Bound {
        let node = &self.graph[id];
        if !matches!(node.operation, Operation::Word(_)) {
            return bound;
        }
        let may_signal = bounds.of(&node.operands).iter().any(|x| x.may_signal)
            || node.operation.is(WordOp::Divide)
                && bounds[node.operands[1]].true_values().has_zero();
        self.range_checked(Bound { may_signal, ..bound })
    }

    pub fn of(&self, node: &Operator, operands: &[&Bound]) -> Result<Bound> {
        let mut bound = match &node.operation {
            &Operation::Input(index) => return self.variable(index),
            Operation::Constant(value) if node.ty == Type::Word => return Ok(self.constant(value)),
            Operation::Constant(value) => return Ok(self.fixed_constant(value, node.ty)),
            Operation::Word(op) => return self.of_words(op, node, operands),
            &Operation::Exact(op) => self.exact(op, operands)?,
            &Operation::Scale(exponent) => Self::scaled(operands[0], exponent),
            &Operation::Condition(op) => Self::condition(op, operands),
            Operation::Select => Self::selected(operands[0], operands[1], operands[2]),
            Operation::Convert => self.converted(operands[0], node.operands[0], node.ty),
            Operation::Table(table) => self.table(table.numbers(), node, operands[0]),
            Operation::Accumulate => self.total(operands[0]),
            // A delay's bound comes from the whole graph, and not from any operand.
            Operation::Previous(_) | Operation::Channel(_) => return Ok(self.unbounded()),
        };
        let strict = if node.operation == Operation::Select { &operands[..1] } else { operands };
        bound.is_undefined |= strict.iter().any(|operand| operand.is_undefined);
        bound.may_signal |= operands.iter().any(|operand| operand.may_signal);
        bound.word = None;
        if node.ty == Type::Word { self.finished(bound) } else { Ok(bound) }
    }

    /// The rule for an operation, which in fixed point may allow for a rounding that is not there.
    fn arithmetic(&self, op: &WordOp, is_square: bool, x: &Bound, y: &Bound) -> Result<Bound> {
        Ok(match op {
            WordOp::Atan2 => self.angle(x, y)?,
            WordOp::Negate => Bound { own: Tolerance::EXACT, ..x.flipped() },
            WordOp::Abs => Bound {
                signs: Signs { positive: !x.signs.is_zero(), negative: false },
                own: Tolerance::EXACT,
                ..x.clone()
            },
            WordOp::Divide if is_square => Self::quotient_by_itself(x),
            WordOp::Multiply | WordOp::Divide => {
                Self::product(*op == WordOp::Divide, is_square, x, y)
            }
            WordOp::Add => self.sum(x, y, y.signs),
            WordOp::Subtract => self.sum(x, y, y.signs.flipped()),
            WordOp::Sqrt => self.root(x),
            WordOp::Max => Self::greater(x, y),
            WordOp::Min => Self::greater(&x.flipped(), &y.flipped()).flipped(),
            WordOp::Call(function) => self.call(function, x)?,
        })
    }

    fn of_words(&self, op: &WordOp, node: &Operator, operands: &[&Bound]) -> Result<Bound> {
        let (x, y) = (operands[0], operands[operands.len() - 1]);
        let mut bound = self.arithmetic(op, node.has_equal_operands, x, y)?;
        bound.word = self.folded(op, operands);
        if *op == WordOp::Negate {
            return Ok(bound);
        }
        let is_undefined =
            *op == WordOp::Divide && y.signs.is_zero() || *op == WordOp::Sqrt && x.is_negative();
        bound.is_undefined |= is_undefined || operands.iter().any(|operand| operand.is_undefined);
        bound.may_signal |= is_undefined || operands.iter().any(|operand| operand.may_signal);
        self.finished(bound)
    }

    /// The bound of a sum of two words, which need not be in the graph.
    pub fn of_sum(&self, x: &Bound, y: &Bound) -> Result<Bound> {
        let (operands, ty) = (vec![Type::Word; 2], Type::Word);
        self.of(
            &Operator {
                operation: Operation::Word(WordOp::Add),
                operands,
                ty,
                has_equal_operands: false,
            },
            &[x, y],
        )
    }
}

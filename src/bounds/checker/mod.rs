//! Holds single runs of a program to its bounds. It takes true values from the evaluator, and
//! shares no rule with the analysis.

mod runs;

pub(crate) use runs::Run;

use super::absolute::shown;
use super::{Assumptions, Growth, Tolerance};
use crate::design::Type;
use crate::exact::Interval;
use crate::graph::NodeId;
use crate::lang::{Program, Sign};
use crate::model::{Flag, Model, Value};
use crate::truth::{Evaluator, INPUT_SLACK, Intervals, Logs, TrueLog};
use fastrand::Rng;
use num_rational::BigRational;
use num_traits::{Signed, Zero};
use std::sync::{Arc, Mutex, PoisonError};

/// What a header says of a program's error.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Claims {
    pub tolerance: Option<Tolerance>,
    pub growth: Option<Growth>,
    pub absolute: Option<f64>,
    /// Whether the absolute bound leaves some flagged operations out.
    pub has_proviso: bool,
    /// Whether they hold for any sign of the inputs that have no range.
    pub is_for_any_sign: bool,
}

/// The claims for each output, and the inputs for which they are made.
#[derive(Clone, Debug)]
pub(crate) struct BoundChecker {
    claims: Vec<Claims>,
    inputs: Vec<Input>,
    max_terms: u64,
    /// Whether every step takes and gives words, whose logs may be beyond doubles.
    is_on_words: bool,
    /// Made on the first check, and kept, since it is slow to convert the constants and the tables' entries.
    evaluator: Arc<Mutex<Option<Evaluator<Intervals>>>>,
}

#[derive(Clone, Debug)]
struct Input {
    ty: Type,
    /// Its range, to a double's precision inward.
    values: Interval,
    /// The least and greatest true log: of positive values, then of negative.
    logs: [Option<(f64, f64)>; 2],
    may_be_zero: bool,
    tolerance: (f64, f64),
    /// The words for its range's ends, if it is converted in the usual way.
    ends: Option<[u32; 2]>,
}

impl BoundChecker {
    /// `claims` has those of each output port. Gives `None` if nothing is claimed.
    pub fn new(
        model: &Model,
        assumptions: &Assumptions,
        program: &Program,
        claims: Vec<Claims>,
    ) -> Option<Self> {
        let log = |value: &BigRational| TrueLog::of(model.design().base(), value).log;
        let is_for_any_sign = claims.iter().all(|claims| claims.is_for_any_sign);
        let input = |input: &crate::graph::Input| {
            let (ty, stated) = (input.ty, input.find_in(&assumptions.tolerances));
            let tolerance = stated.copied().unwrap_or(assumptions.encoding_error()).fine();
            let Some((low, high)) = &assumptions.range_of(input) else {
                let sign =
                    if is_for_any_sign { Some(Sign::Any) } else { assumptions.stated_sign(input) };
                let sides =
                    [sign != Some(Sign::Negative), sign.is_some_and(|sign| sign != Sign::Positive)];
                let logs = sides.map(|has_side| has_side.then_some((f64::MIN, f64::MAX)));
                return Input {
                    ty,
                    values: Interval::ALL,
                    logs,
                    may_be_zero: sign.is_some(),
                    tolerance,
                    ends: None,
                };
            };
            let side = |near: BigRational, far: &BigRational| {
                far.is_positive().then(|| (log(&near.max(BigRational::zero())), log(far)))
            };
            Input {
                ty,
                values: Interval::new(Interval::of_ratio(low).high, Interval::of_ratio(high).low),
                logs: [side(low.clone(), high), side(-high, &-low)],
                may_be_zero: !low.is_positive() && !high.is_negative(),
                tolerance,
                ends: stated
                    .is_none()
                    .then(|| [low, high].map(|end| model.encode(end.clone()).word)),
            }
        };
        let graph = &program.graph;
        let has_claim = |own: &Claims| {
            own.tolerance.is_some() || own.growth.is_some() || own.absolute.is_some()
        };
        claims.iter().any(has_claim).then(|| Self {
            claims: (claims.iter().zip(graph.output_ports()))
                .flat_map(|(&claims, (_, elements))| elements.map(move |_| claims))
                .collect(),
            inputs: graph.inputs.iter().map(input).collect(),
            max_terms: assumptions.term_limit(),
            evaluator: Arc::default(),
            is_on_words: !program.has_named_outputs
                && graph.nodes().all(|(_, node)| node.ty == Type::Word),
        })
    }

    /// The bits for input `index` of a value that meets the assumptions, near the log `centre` if they allow any.
    pub fn draw(&self, model: &Model, index: usize, centre: i64, random: &mut Rng) -> u128 {
        let Input { ty, values: Interval { low, high }, .. } = self.inputs[index];
        if ty == Type::Word {
            return self.draw_word(model, index, centre, random).into();
        }
        let shrink = if random.bool() {
            1.0
        } else {
            libm::exp2(-random.f64() * f64::from(ty.width(model.design())))
        };
        let value = (low + random.f64() * (high - low)) * shrink;
        model.encode_double_as(ty, value.max(low).min(high)).bits
    }

    /// The bits of the least or greatest value that input `index` may have, if it has a range.
    pub fn end(&self, model: &Model, index: usize, is_high: bool) -> Option<u128> {
        let Input { ty, values, ends, .. } = self.inputs[index];
        let value =
            Some(if is_high { values.high } else { values.low }).filter(|end| end.is_finite())?;
        match ty {
            Type::Word => Some(ends?[usize::from(is_high)].into()),
            _ => Some(model.encode_double_as(ty, value).bits),
        }
    }

    fn draw_word(&self, model: &Model, index: usize, centre: i64, random: &mut Rng) -> u32 {
        let (input, design) = (&self.inputs[index], model.design());
        let negative = input.logs[1].is_some() && (input.logs[0].is_none() || random.bool());
        let is_zero = input.may_be_zero && random.u8(..32) == 0;
        let Some((low, high)) = input.logs[usize::from(negative)].filter(|_| !is_zero) else {
            return model.clip(Value::Zero).word;
        };
        let [low, high] = [low, high].map(|end| (end as i64).clamp(design.min(), design.max()));
        let log = match (random.u8(..4), input.ends) {
            _ if (low, high) == (design.min(), design.max()) => centre,
            (choice, Some(ends)) if choice == 0 || low == high => return ends[random.usize(..2)],
            (0, None) => [low, high][random.usize(..2)],
            (1, _) => random.i64(low..=high),
            _ => random.i64(low.max(high - (4 << design.base().precision()))..=high),
        };
        model.clip(Value::Finite { negative, log }).word
    }

    /// Holds `outputs` to each claim, for true inputs at ends of what the words stand for. The error
    /// names the claim that is broken. `None` if none covers this run, or it depends on earlier ones.
    pub fn check(
        &self,
        model: &Model,
        program: &Program,
        beats: &[Vec<u128>],
        outputs: &[u128],
        flag: Option<Flag>,
    ) -> Option<Result<(), String>> {
        let (graph, design) = (&program.graph, model.design());
        let has_claim = |claims: &Claims| {
            claims.absolute.is_some() || claims.tolerance.is_some() && flag.is_none()
        };
        if graph.has_memory()
            || !self.claims.iter().any(has_claim)
            || beats.len() as u64 > self.max_terms
        {
            return None;
        }
        let mut random = Rng::with_seed(
            beats[0].iter().fold(0, |seed: u64, &bits| seed.rotate_left(17) ^ bits as u64),
        );
        let mut truths = |beat: &Vec<u128>| {
            let each = self
                .inputs
                .iter()
                .zip(beat)
                .map(|(input, &bits)| input.truth(model, bits, random.bool()));
            each.collect::<Option<Vec<_>>>().map(|truths| truths.into_iter().unzip())
        };
        let (logs, intervals): (Vec<Vec<TrueLog>>, Vec<Vec<Interval>>) =
            beats.iter().map(&mut truths).collect::<Option<Vec<_>>>()?.into_iter().unzip();
        let values = (self.evaluator.lock().unwrap_or_else(PoisonError::into_inner))
            .get_or_insert_with(|| Evaluator::new(Intervals, graph, design.is_signed()))
            .outputs(graph, &intervals);

        let verdict =
            |is_kept, claim: &dyn Fn() -> String| if is_kept { Ok(()) } else { Err(claim()) };
        let of_output =
            |(((claims, node), &bits), truth): (((&Claims, NodeId), &u128), Interval)| {
                let result = Observed::of(model, graph[node].ty, bits);
                let is_excused = claims.has_proviso && flag == Some(Flag::Invalid);
                let absolute = claims.absolute.filter(|_| !is_excused).and_then(|bound| {
                    // A kernel's flag may be another output's, or come with saturation.
                    let has_failed = result.is_none()
                        || self.is_on_words && matches!(flag, Some(Flag::Invalid | Flag::Overflow));
                    let is_kept = !has_failed
                        && truth
                            .size()
                            .is_finite()
                            .then_some((result?.value - truth).abs().low <= bound)?;
                    Some(verdict(is_kept, &|| format!("absolute bound of {}", shown(bound))))
                });
                let relative = claims.tolerance.filter(|_| flag.is_none()).and_then(|tolerance| {
                    let truth = if self.is_on_words {
                        Evaluator::new(Logs(design.base()), graph, design.is_signed())
                            .outputs(graph, &logs)[0]
                    } else {
                        TrueLog::around(truth, design.base().ln())
                    };
                    let is_kept = truth.slack.is_finite().then(|| {
                        result.is_some_and(|result| is_in_tolerance(truth, result.log, tolerance))
                    })?;
                    Some(verdict(is_kept, &|| format!("{tolerance} ulp")))
                });
                relative.into_iter().chain(absolute)
            };
        self.claims
            .iter()
            .zip(graph.output_nodes())
            .zip(outputs)
            .zip(values)
            .flat_map(of_output)
            .reduce(Result::and)
    }
}

/// What the bits of a port say.
#[derive(Clone, Copy)]
pub(super) struct Observed {
    log: TrueLog,
    pub value: Interval,
}

impl Observed {
    /// `None` if they are no number.
    pub fn of(model: &Model, ty: Type, bits: u128) -> Option<Self> {
        let base = model.design().base();
        let Some(model) = model.of_word_type(ty) else {
            let value = Some(model.value_of(ty, bits)).filter(|value| value.is_finite())?;
            let is_exact =
                ty.fixed().is_none_or(|fixed| fixed.count(bits).abs() >> f64::MANTISSA_DIGITS == 0);
            let value = if is_exact { Interval::point(value + 0.0) } else { Interval::near(value) };
            return Some(Self { log: TrueLog::around(value, base.ln()), value });
        };
        match model.decode(bits as u32) {
            Value::Finite { negative, log } => {
                let size = Interval::power_of(base, log as f64);
                Some(Self {
                    log: TrueLog { negative, log: log as f64, slack: 0.0 },
                    value: if negative { -size } else { size },
                })
            }
            Value::Zero => Some(Self { log: TrueLog::ZERO, value: Interval::ZERO }),
            Value::Invalid => None,
        }
    }
}

fn is_in_tolerance(truth: TrueLog, result: TrueLog, tolerance: Tolerance) -> bool {
    let ((low, high), slack, error) =
        (tolerance.fine(), truth.slack + result.slack, truth.log - result.log);
    if result.is_zero() {
        truth.is_zero()
    } else {
        result.negative == truth.negative && low - slack <= error && error <= high + slack
    }
}

impl Input {
    /// A true value that the bits may stand for, as a log and as an interval. `None` if it is out of range.
    fn truth(&self, model: &Model, bits: u128, is_upper_end: bool) -> Option<(TrueLog, Interval)> {
        if self.ty == Type::Word {
            let log = self.true_log(model, bits as u32, is_upper_end)?;
            return Some((log, log.enclosed(model.design().base().ln())));
        }
        let Observed { log, value } = Observed::of(model, self.ty, bits)?;
        (value.hull(self.values) == self.values).then_some((log, value))
    }

    fn true_log(&self, model: &Model, word: u32, is_upper_end: bool) -> Option<TrueLog> {
        let is_beyond = |[low, high]: [u32; 2]| {
            [(word, low), (high, word)]
                .iter()
                .any(|&(a, b)| model.compare(a, b).is_some_and(|order| order.is_lt()))
        };
        if self.ends.is_some_and(is_beyond) {
            return None;
        }
        let Value::Finite { negative, log } = model.decode(word) else {
            return (self.may_be_zero && model.decode(word) == Value::Zero)
                .then_some(TrueLog::ZERO);
        };
        let (least, greatest) = self.logs[usize::from(negative)]?;
        let low = least.max(log as f64 + self.tolerance.0);
        let high = greatest.min(log as f64 + self.tolerance.1);
        (low <= high)
            .then(|| TrueLog::rounded(negative, if is_upper_end { high } else { low }, INPUT_SLACK))
    }
}

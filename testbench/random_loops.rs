//! Seeded random loops of each kind, run on inputs that make their errors build up.

use crate::support::*;
use fastrand::Rng;
use lns_alu::{Analysis, Assumptions, Column, Design, Flags, Kernel, KernelRun, Program, Proviso};
use rayon::prelude::*;

const ROWS: usize = 2400;

/// A kernel with the one input x, and that input's range.
struct Loop {
    source: String,
    range: (f64, f64),
}

fn pick<'a>(random: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[random.usize(..choices.len())]
}

fn number(random: &mut Rng, low: f64, high: f64) -> String {
    format!("{:.4}", low + (high - low) * random.f64())
}

fn with_signed_input(random: &mut Rng, body: String) -> Loop {
    let ty = pick(random, &["s12/11", "s6/5 -0.9..0.9", "-1..1"]);
    let range = if ty.starts_with("s6") { (-0.875, 0.875) } else { (-1.0, 0.999) };
    Loop { source: format!("in x: {ty}; {body}"), range }
}

/// Second-order sections in direct form I or II, whose delays feed one another.
fn cascade(random: &mut Rng) -> Loop {
    let (mut body, mut x) = (String::new(), "x".to_owned());
    for section in 0..random.usize(1..=3) {
        let (radius, angle) = (0.3 + 0.65 * random.f64(), 3.0 * random.f64());
        let (a, b) = (2.0 * radius * angle.cos(), radius * radius);
        let (tap, init) = (number(random, -2.0, 2.0), pick(random, &["0", "0", "0.7"]));
        let ty = pick(random, &["", "", ": s30/14"]);
        let zeros = |v: &str| format!("0.3*({v} + {tap}*prev({v}) + prev({v}, 2, init={init}))");
        let poles = |v: &str| format!("{a:.4}*prev({v}, init={init}) - {b:.4}*prev({v}, 2)");
        let (w, y) = (format!("w{section}"), format!("y{section}"));
        body += &match random.bool() {
            true => format!("{y}{ty} = {} + {}; ", zeros(&x), poles(&y)),
            false => format!("{w}{ty} = {x} + {}; {y} = {}; ", poles(&w), zeros(&w)),
        };
        x = y;
    }
    with_signed_input(random, format!("{body}out z = {x}"))
}

/// A held input takes it to its peak, where its coefficient's error counts as much as its rounding.
fn slow_pole(random: &mut Rng) -> Loop {
    let (pole, init) = (number(random, 0.9, 0.97), pick(random, &["0", "0", "50.3"]));
    with_signed_input(random, format!("out y = x + {pole}*prev(y, init={init})"))
}

fn exact(random: &mut Rng) -> Loop {
    let last = random.u32(3..200);
    let body = match random.u8(..6) {
        0 => format!("out n: u8/0 = if(prev(n) == {last}, 0, prev(n) + 1)"),
        1 => format!("t = prev(n) + x; out n: u8/0 = if(t >= {}, t - {0}, t)", last + 15),
        2 => {
            format!("out n: s9/0 = if(x > 7, min(prev(n) + x, {last}), max(prev(n) - x, -{last}))")
        }
        3 => "out n: u4/0 = if(x > 12 or x == 3, x, prev(n))".into(),
        4 => "next: u2/0[4] = [2, 0, 3, 1]; out n: u2/0 = if(x > 7, next[prev(n)], prev(n))".into(),
        _ => format!("out n: u{}/0 = prev(n) + x", random.u32(8..20)),
    };
    Loop { source: format!("in x: u4/0; {body}"), range: (0.0, 15.0) }
}

fn contracting(random: &mut Rng) -> Loop {
    let (fast, slow) = (number(random, 0.2, 0.9), number(random, 0.02, 0.2));
    let ty = pick(random, &["", "", ": s20/16", ": s12/11"]);
    let next = match random.u8(..9) {
        0 => format!("max(abs(x), (1 - {slow})*prev(y))"),
        1 => format!("prev(y) + if(x > prev(y), {fast}, {slow})*(x - prev(y))"),
        2 => format!(
            "if(x < prev(y), {fast}*x + (1 - {fast})*prev(y), {slow}*x + (1 - {slow})*prev(y))"
        ),
        3 => format!("prev(y) + {slow}*(x - prev(y)) + {fast}/2*max(x - prev(y), 0)"),
        4 => format!("tanh(x + {fast}*prev(y, 3))"),
        5 => format!("min(max(x - {fast}*prev(y), -0.7), 0.6)"),
        6 => format!("sqrt(0.1 + x*x/4 + {slow}*prev(y)^2)"),
        // These arms do not meet.
        7 => format!("x/4 + if(x > prev(y), {slow}, 0) + prev(y)/4"),
        _ => format!("x/(2 + {fast}*abs(prev(y)))"),
    };
    with_signed_input(random, format!("out y{ty} = {next}"))
}

/// Rounding often flips this condition, whose arms do not meet.
fn jumping(random: &mut Rng) -> Loop {
    let (pole, jump) = (number(random, 0.1, 0.5), number(random, 0.1, 0.3));
    let near_tie = "3*x + prev(y)/4096 > x + 2*x";
    with_signed_input(random, format!("out y = x + {pole}*prev(y) + if({near_tie}, {jump}, 0)"))
}

/// A held input saturates its output, while the true value goes on.
fn clipping(random: &mut Rng) -> Loop {
    let pole = number(random, 0.3, 0.6);
    with_signed_input(random, format!("out y: s10/9 = x + {pole}*prev(y)"))
}

fn positive(random: &mut Rng) -> Loop {
    let (a, b) = (number(random, 0.3, 0.95), number(random, 0.1, 0.9));
    let next = match random.u8(..7) {
        0 => format!("x + {a}*prev(y, init=1)"),
        1 => "sqrt(x*prev(y, init=3))".into(),
        2 => format!("x*prev(y, 2, init=1)^-{a}"),
        3 => format!("(prev(y, init=1) + {b}*x/prev(y, init=1)^0.25)/2"),
        4 => format!("{a}*x + prev(y, init={b})"),
        5 => format!("max(x, {}*prev(y, init=1))", number(random, 0.995, 1.0)),
        _ => format!("prev(y, init=1)*{}*x^0.001", number(random, 0.995, 1.005)),
    };
    Loop { source: format!("in x: 0.5..2; out y = {next}"), range: (0.5, 2.0) }
}

/// The forward filter of a hidden Markov model, normalised in one of three places.
pub fn hidden_markov(random: &mut Rng, states: usize, stickiness: f64) -> String {
    let mut matrix = |rows: usize, stickiness: f64| {
        let row = |row: usize| {
            let entry = |column| {
                let extra = if column == row { stickiness } else { 0.0 };
                number(random, 0.1 + extra, 1.0 + extra)
            };
            format!("[{}]", Vec::from_iter((0..states).map(entry)).join(", "))
        };
        format!("[{}]", Vec::from_iter((0..rows).map(row)).join(", "))
    };
    let tables = format!("t = {}; e = {}", matrix(states, stickiness), matrix(4, 0.0));
    let body = match random.u8(..3) {
        0 => format!("j = (prev(b, init=0.3) @ t) * e[x]; out b: word[{states}] = j/sum(j)"),
        1 => format!("j = (prev(b, init=0.3) @ t) * e[x]; out b: word[{states}] = j*(1/sum(j))"),
        _ => format!("j = prev(p, init=0.3) * e[x]; out b = j/sum(j); p: word[{states}] = b @ t"),
    };
    format!("in x: u2/0; {tables}; {body}")
}

fn filter_of_beliefs(random: &mut Rng) -> Loop {
    let (states, stickiness) = (random.usize(2..=4), 10.0 * random.f64().powi(2));
    Loop { source: hidden_markov(random, states, stickiness), range: (0.0, 3.0) }
}

/// Anything at all in x and two states, scaled so that it may contract.
fn wild(random: &mut Rng) -> Loop {
    let next = |random: &mut Rng| {
        let [a, b, c] = [2, 1, 1].map(|depth| random_expression(random, depth, false));
        let text = match random.u8(..3) {
            0 => format!("if({b} {} {c}, {a}, {b})", pick(random, &["<", "<=", ">", "!="])),
            _ => a,
        };
        let text = text.replace('y', "prev(y, init=0.4)").replace('z', "prev(z, init=0.25)");
        format!("{}*{text} + x/2", pick(random, &["0.1", "0.3", "0.6"]))
    };
    let (ty, y, z) = (pick(random, &["", ": s14/10"]), next(random), next(random));
    let (low, high) = if random.bool() { (-1.0, 1.0) } else { (0.25, 1.0) };
    Loop {
        source: format!("in x: {low}..{high}; out y{ty} = {y}; out z = {z}"),
        range: (low, high),
    }
}

fn run(design: &Design, program: &Program, inputs: &[f64]) -> KernelRun {
    let mut kernel = Kernel::new(design, program, &Assumptions::for_design(design)).unwrap();
    let samples = kernel.samples(&[Column::Doubles(inputs)], None).unwrap();
    kernel.run(&samples).unwrap()
}

/// The signs of the response to an impulse, backward, which drive a linear filter to its peak. Then noise,
/// levels that are held, swings between the ends, and small steps that keep a comparison near its switch.
fn worst_inputs(
    design: &Design,
    program: &Program,
    (low, high): (f64, f64),
    random: &mut Rng,
) -> Vec<f64> {
    let stretch = ROWS / 12;
    let rest = 0f64.clamp(low, high);
    let impulse = Vec::from_iter((0..stretch).map(|time| if time == 0 { high } else { rest }));
    let response = run(design, program, &impulse).outputs.remove(0).truths;
    let mut inputs =
        Vec::from_iter(response.iter().rev().map(|&h| if h < 0.0 { low } else { high }));
    while inputs.len() < ROWS {
        let (kind, level, period) = (random.u8(..5), random.f64(), random.usize(1..40));
        for time in 0..stretch {
            let share = match kind {
                0 => random.f64(),
                1 => level,
                2 => (time / period % 2) as f64,
                3 => level * (0.99 + 0.01 * random.f64()),
                _ => f64::from(time < period),
            };
            inputs.push((low + (high - low) * share).clamp(low, high));
        }
    }
    inputs
}

/// The worst error of one output as a part of each of its bounds: absolute, and then relative.
fn closeness(
    own: &Analysis,
    trace: &lns_alu::Trace,
    flags: &[u8],
    ln_base: f64,
) -> [Option<f64>; 2] {
    let rows = || trace.values.iter().zip(&trace.truths);
    let until = |mask: u8| flags.iter().take_while(|&&flags| flags & mask == 0).count();
    let absolute = own.absolute.as_ref().and_then(|error| {
        let (bound, (low, high)) = (error.bound?, error.values?);
        let count =
            if let Some(Proviso::UntilOverflow(_)) = error.proviso { until(2) } else { ROWS };
        let size = |(value, truth): (&f64, &f64)| {
            let is_inside = (low - 1e-12..=high + 1e-12).contains(truth) && value.is_finite();
            if is_inside { (value - truth).abs() - 1e-13 } else { f64::INFINITY }
        };
        let worst = rows().take(count).map(size).fold(0.0, f64::max);
        Some(if worst == bound { 1.0 } else { worst / bound })
    });
    let part = |((value, truth), count): ((&f64, &f64), u64)| {
        let (low, high) = own.tolerance.or(own.growth.map(|growth| growth.after(count)))?.fine();
        let ulps = if value == truth { 0.0 } else { (truth / value).ln() / ln_base };
        let off_middle = (ulps - low.midpoint(high)).abs() - 1e-6;
        Some(if off_middle <= 0.0 {
            0.0
        } else {
            (off_middle / ((high - low) / 2.0)).min(f64::MAX)
        })
    };
    let relative =
        rows().take(until(7)).zip(1..).map(part).reduce(|a, b| Some(a?.max(b?))).flatten();
    [absolute, relative]
}

/// For each loop that gets a bound: how close it came to that, in its closest output.
fn tried(kind: fn(&mut Rng) -> Loop, seeds: std::ops::Range<u64>) -> [Vec<f64>; 2] {
    let of_seed = |seed: u64| {
        let mut random = Rng::with_seed(seed);
        let Loop { source, range } = kind(&mut random);
        let context = |what: &dyn std::fmt::Debug| format!("seed {seed}: {source}: {what:?}");
        let program: Program = source.parse().unwrap_or_else(|why| panic!("{}", context(&why)));
        let is_positive = source.contains("x: 0.5..2") || source.contains("x: u2/0");
        let format = if is_positive && random.bool() { "level2" } else { "signed" };
        let f = random.u32(7..=11);
        let flags = Flags::new().with("format", format).with("f", f).with("width", f + 8);
        let flags = flags.with("round", random.choice(ROUNDINGS).unwrap());
        let design = flags.design_with(&program.ops()).unwrap();
        let analysis = Assumptions::for_design(&design).analyse_absolute(&program).unwrap();
        let result = run(&design, &program, &worst_inputs(&design, &program, range, &mut random));
        let mut closest = [None::<f64>; 2];
        for trace in &result.outputs {
            let name = trace.name.split('[').next().unwrap();
            let own = &analysis.outputs.iter().find(|output| output.0 == name).unwrap().1;
            let parts = closeness(own, trace, &result.flags, 2f64.ln() / f64::from(1 << f));
            assert!(
                parts.iter().flatten().all(|&part| part <= 1.0),
                "{}",
                context(&(&flags, name, parts))
            );
            closest =
                [0, 1].map(|kind| closest[kind].into_iter().chain(parts[kind]).reduce(f64::max));
        }
        closest
    };
    let all = Vec::from_par_iter(seeds.into_par_iter().map(of_seed));
    [0, 1].map(|kind| all.iter().filter_map(|closest| closest[kind]).collect())
}

/// At least `bounded` of the `count` loops have a bound, and one comes within `near` of it. So a rule that
/// left out a part of the error would be caught.
#[track_caller]
fn assert_tested(parts: &[f64], count: u64, bounded: f64, near: f64) {
    let closest = parts.iter().copied().fold(0.0, f64::max);
    assert!(
        parts.len() as f64 >= bounded * count as f64 && closest >= near,
        "{} of {count} have a bound, and the closest is {closest} of its own",
        parts.len()
    );
}

fn each_kind_keeps_its_bounds(first: u64, count: u64) {
    let seeds = || first..first + count;
    assert_tested(&tried(cascade, seeds())[0], count, 0.8, 0.3);
    assert_tested(&tried(slow_pole, seeds())[0], count, 0.9, 0.6);
    assert_tested(&tried(exact, seeds())[0], count, 1.0, 1.0);
    assert_tested(&tried(contracting, seeds())[0], count, 0.9, 0.5);
    for kind in [jumping, clipping] {
        assert_tested(&tried(kind, first..first + count / 8)[0], count / 8, 1.0, 0.5);
    }
    assert_tested(&tried(positive, seeds())[1], count, 0.8, 0.5);
    assert_tested(&tried(filter_of_beliefs, seeds())[1], count, 1.0, 0.1);
    assert_tested(&tried(wild, seeds())[0], count, 0.25, 0.5);
}

#[test]
fn no_random_loop_passes_its_bounds() {
    each_kind_keeps_its_bounds(0, 40);
}

#[test]
#[ignore = "slow"]
fn nor_does_any_of_many_more_loops() {
    each_kind_keeps_its_bounds(40, 400);
}

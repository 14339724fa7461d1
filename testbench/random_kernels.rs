//! Seeded random kernels, with every kind of node.

use fastrand::Rng;

/// A kernel in x, y and z, and the range of each.
pub struct RandomKernel {
    pub source: String,
    pub ranges: [(f64, f64); 3],
}

const INPUTS: [(&str, (f64, f64)); 9] = [
    ("s5/2", (-4.0, 3.75)),
    ("u4/0", (0.0, 15.0)),
    ("u6/6", (0.0, 63.0 / 64.0)),
    ("s8/4 0.5..3", (0.5, 3.0)),
    ("s40/38", (-2.0, 1.9)),
    ("0.25..4", (0.25, 4.0)),
    ("-2..3", (-2.0, 3.0)),
    ("binary16 1..9", (1.0, 9.0)),
    ("word10 -2..2", (-1.9, 1.9)),
];
const OUTPUTS: [&str; 9] =
    ["", "", ": s12/4", ": u8/2", ": s40/24", ": s6/3", ": binary16", ": bfloat16", ": word10"];

fn pick<'a>(random: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[random.usize(..choices.len())]
}

fn condition(random: &mut Rng, depth: u32, names: &[&str]) -> String {
    if depth > 1 && random.u8(..4) == 0 {
        let [a, b] = [(); 2].map(|()| condition(random, depth - 1, names));
        return format!("({a} {} {b})", pick(random, &["and", "or"]));
    }
    let (a, b) = (value(random, depth - 1, names), value(random, 0, names));
    format!("{a} {} {b}", pick(random, &["<", "<=", ">", ">=", "<", ">", "==", "!="]))
}

fn value(random: &mut Rng, depth: u32, names: &[&str]) -> String {
    if depth == 0 || random.u8(..8) == 0 {
        let constant = pick(random, &["0.3", "1", "0.625", "0", "3"]);
        return if random.u8(..4) == 0 { constant } else { pick(random, names) }.into();
    }
    let ([a, b], name) = ([(); 2].map(|()| value(random, depth - 1, names)), pick(random, names));
    match random.u8(..18) {
        0..=1 => format!("({a} + {b})"),
        2..=3 => format!("({a} - {b})"),
        4..=5 => format!("({a} * {b})"),
        6 => format!("({a} / (1 + {b}^2))"),
        7 => format!("({a} {})", pick(random, &["/ 4", "* -2", "* 0.5"])),
        8 => format!("{}({a}, {b})", pick(random, &["min", "max"])),
        9 => format!("{}({a})", pick(random, &["abs", "-"])),
        10..=12 => format!("if({}, {a}, {b})", condition(random, depth, names)),
        13 => format!("if({name} > 0, {a} / {name}, {b})"),
        14 => format!("if({name} <= 0.5, {a}, sqrt({name}))"),
        15 => format!("atan2({a}, {b})"),
        16 => format!("((1 + abs({a}))^({name}/4))"),
        _ => format!("{}({a})", pick(random, &["tanh", "sigmoid", "atan", "sin", "cos"])),
    }
}

/// A kernel of so many statements, with several steps in each. Most are scaled by constants of their
/// own, as a filter's terms are, so a program for shared operators has wide words. `gain` has no
/// range, which spares the search for an error bound.
pub fn long_kernel(random: &mut Rng, statements: usize) -> String {
    let mut source = String::from("in gain\n");
    for name in ["x", "y", "z"] {
        source += &format!("in {name}: {}\n", INPUTS[random.usize(..INPUTS.len())].0);
    }
    let mut names = Vec::from(["gain", "x", "y", "z"].map(String::from));
    let (has_state, has_feedback) = (random.bool(), random.u8(..4) == 0);
    for index in 0..statements {
        let mut readable =
            Vec::from_iter((0..4).map(|_| names[random.usize(..names.len())].clone()));
        if has_state && random.u8(..3) == 0 {
            let depth = pick(random, &["1", "1", "2", "3, init=0.5", "9", "70"]);
            readable[0] = format!("prev({}, {depth})", readable[0]);
        }
        if has_feedback && random.u8(..8) == 0 {
            readable[1] = format!("prev(v{})", random.usize(index..statements.min(index + 3)));
        }
        let term = value(random, 2, &Vec::from_iter(readable.iter().map(String::as_str)));
        // Each statement reads the one before, so that the outputs need them all.
        let (ty, last) =
            (pick(random, &["", "", "", ": s16/8", ": s24/16"]), &names[names.len() - 1]);
        let [own, carried] = [(); 2].map(|()| random.u32(1..100));
        source += &format!("v{index}{ty} = 0.{own:02}*{term} + 0.{carried:02}*{last}\n");
        names.push(format!("v{index}"));
    }
    let last = &names[names.len() - 1];
    if random.u8(..4) == 0 {
        source += &format!("out total: s50/20 = sum({last}*gain)\n");
    }
    for (name, value) in [("a", last), ("b", &names[random.usize(..names.len())])] {
        source += &format!("out {name}{} = {value}*gain\n", pick(random, &OUTPUTS));
    }
    source
}

impl RandomKernel {
    /// Its text, with some reads of an input or of `t` going back to earlier operations.
    pub fn with_state(&self, random: &mut Rng) -> String {
        let (head, body) = self.source.split_at(self.source.find("; t").expect("t comes first"));
        let mut piece = |text: &str| {
            let (name, rest) = text.split_at(
                text.find(|letter: char| !letter.is_alphanumeric()).unwrap_or(text.len()),
            );
            match name {
                "x" | "y" | "z" | "t" if random.u8(..3) == 0 => format!(
                    "prev({}{}){rest}",
                    pick(random, &[name, "t"]),
                    pick(random, &["", "", ", 2", ", 3, init=0.5", ", 37"])
                ),
                _ => text.into(),
            }
        };
        let mut pieces = body.split('(');
        let first = pieces.next().unwrap_or_default();
        pieces.fold(format!("{head}{first}"), |all, text| format!("{all}({}", piece(text)))
    }

    /// It needs a signed format of 10 bits or more, and F up to 8.
    pub fn new(random: &mut Rng, depth: u32) -> Self {
        let inputs = [(); 3].map(|()| INPUTS[random.usize(..INPUTS.len())]);
        let mut source: String = ["x", "y", "z"]
            .iter()
            .zip(inputs)
            .map(|(name, (ty, _))| format!("in {name}: {ty}; "))
            .collect();
        let mut names = vec!["x", "y", "z"];
        source += &format!(
            "t{} = {}; ",
            pick(random, &["", "", ": s16/6", ": s12/2"]),
            value(random, depth - 1, &names)
        );
        names.extend(["t", "t"]);
        if random.u8(..4) == 0 {
            source += &format!(
                "total: {} = sum({}); ",
                pick(random, &["s24/8", "s50/30", "u14/3"]),
                value(random, depth - 1, &names)
            );
            names.extend(["total"; 4]);
        }
        let mut output = |name| {
            format!("out {name}{} = {}", pick(random, &OUTPUTS), value(random, depth, &names))
        };
        source += &[output("a"), output("b")].join("; ");
        Self { source, ranges: inputs.map(|input| input.1) }
    }
}

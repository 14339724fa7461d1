//! `lns import` on seeded Bayesian networks, against enumeration of their joint distributions.

use crate::support::*;
use fastrand::Rng;
use lns_alu::{Assumptions, Import, Program, RangeCheck};

pub struct Network {
    states: Vec<usize>,
    parents: Vec<Vec<usize>>,
    /// In hundredths, for each state of the parents. The last parent's changes fastest.
    rows: Vec<Vec<Vec<u32>>>,
}

impl Network {
    /// Parents are among the `reach` variables before. Some rows have zeros, and some repeat.
    pub fn random(random: &mut Rng, count: usize, reach: usize, most_states: usize) -> Self {
        let states = Vec::from_iter((0..count).map(|_| random.usize(2..=most_states)));
        let family = |child: usize| {
            let mut parents = Vec::from_iter(child.saturating_sub(reach)..child);
            random.shuffle(&mut parents);
            parents.truncate(random.usize(..4));
            let mut rows: Vec<Vec<u32>> = Vec::new();
            for _ in 0..parents.iter().map(|&parent| states[parent]).product() {
                let step = random.choice([1, 1, 1, 50]).unwrap();
                let mut cuts =
                    Vec::from_iter((1..states[child]).map(|_| step * random.u32(..=100 / step)));
                cuts.extend([0, 100]);
                cuts.sort();
                let repeated = rows.last().filter(|_| random.u8(..4) == 0).cloned();
                rows.push(
                    repeated.unwrap_or(cuts.windows(2).map(|ends| ends[1] - ends[0]).collect()),
                );
            }
            (parents, rows)
        };
        let (parents, rows) = (0..count).map(family).unzip();
        Self { states, parents, rows }
    }

    pub fn bif(&self) -> String {
        let list = |items: &mut dyn Iterator<Item = String>| Vec::from_iter(items).join(", ");
        let mut text = "network seeded {\n}\n".to_owned();
        for (variable, &count) in self.states.iter().enumerate() {
            let states = list(&mut (0..count).map(|state| format!("s{state}")));
            text += &format!(
                "variable v{variable} {{\n  type discrete [ {count} ] {{ {states} }};\n}}\n"
            );
        }
        for (child, (parents, rows)) in self.parents.iter().zip(&self.rows).enumerate() {
            let given = list(&mut parents.iter().map(|parent| format!("v{parent}")));
            text += &format!(
                "probability ( v{child} {} {given} ) {{\n",
                if parents.is_empty() { "" } else { "|" }
            );
            for (index, row) in rows.iter().enumerate() {
                let states = list(
                    &mut self
                        .states_at(parents, index)
                        .into_iter()
                        .map(|state| format!("s{state}")),
                );
                let label = if parents.is_empty() { "table".into() } else { format!("({states})") };
                text += &format!(
                    "  {label} {};\n",
                    list(&mut row.iter().map(|part| format!("{part}e-2")))
                );
            }
            text += "}\n";
        }
        text
    }

    fn states_at(&self, variables: &[usize], mut index: usize) -> Vec<usize> {
        let mut states = vec![0; variables.len()];
        for (state, &variable) in states.iter_mut().zip(variables).rev() {
            (index, *state) = (index / self.states[variable], index % self.states[variable]);
        }
        states
    }

    fn row(&self, child: usize, states: &[usize]) -> &[u32] {
        let index = self.parents[child]
            .iter()
            .fold(0, |at, &parent| at * self.states[parent] + states[parent]);
        &self.rows[child][index]
    }

    fn joint(&self, states: &[usize]) -> f64 {
        (0..states.len()).map(|own| f64::from(self.row(own, states)[states[own]]) / 100.0).product()
    }

    /// Ancestral sampling, so that the states are possible.
    fn sample(&self, random: &mut Rng) -> Vec<usize> {
        let mut states = Vec::new();
        for child in 0..self.states.len() {
            let (mut left, row) = (random.i32(0..100), self.row(child, &states));
            let is_past = |&part: &u32| {
                left -= part as i32;
                left < 0
            };
            states.push(row.iter().position(is_past).unwrap());
        }
        states
    }

    /// `p` and then each posterior, over every state of the variables that `known` leaves open.
    fn answers(&self, known: &[Option<usize>], queries: &[usize]) -> Vec<f64> {
        let open = Vec::from_iter((0..known.len()).filter(|&variable| known[variable].is_none()));
        let mut joints = Vec::from_iter(queries.iter().map(|&query| vec![0.0; self.states[query]]));
        let (mut states, mut total) =
            (Vec::from_iter(known.iter().map(|state| state.unwrap_or(0))), 0.0);
        for index in 0..open.iter().map(|&variable| self.states[variable]).product() {
            open.iter()
                .zip(self.states_at(&open, index))
                .for_each(|(&own, state)| states[own] = state);
            let joint = self.joint(&states);
            joints.iter_mut().zip(queries).for_each(|(own, &query)| own[states[query]] += joint);
            total += joint;
        }
        [total].into_iter().chain(joints.concat().into_iter().map(|joint| joint / total)).collect()
    }

    pub fn kernel(&self, queries: &[usize], evidence: &[usize], may_be_missing: bool) -> Program {
        let names =
            |variables: &[usize]| Vec::from_iter(variables.iter().map(|own| format!("v{own}")));
        let import = Import::new().query(names(queries)).evidence(names(evidence));
        let kernel =
            if may_be_missing { import.missing() } else { import }.parse(&self.bif()).unwrap();
        // The language finds nothing to warn of but the unused inputs, which the importer names too.
        let reread: Program = kernel.source().parse().unwrap();
        assert_eq!(
            reread.warnings().is_empty(),
            kernel.warnings().is_empty(),
            "{:?}",
            reread.warnings()
        );
        kernel
    }

    /// Holds the true values to the enumeration, and the words to the certified bound. Gives how many
    /// rows were possible, impossible, and had an unused code.
    fn check(
        &self,
        random: &mut Rng,
        queries: &[usize],
        evidence: &[usize],
        may_be_missing: bool,
    ) -> [usize; 3] {
        let (kernel, design) = (
            self.kernel(queries, evidence, may_be_missing),
            design_of("--format=signed --f=8 --width=20"),
        );
        let analysis = Assumptions::for_design(&design).analyse(&kernel).unwrap();
        assert!(matches!(analysis.range, RangeCheck::Inside | RangeCheck::MayBeUndefined(_)));
        let (low, high) = analysis.relative_error.unwrap();
        let all_ones =
            |own: usize| (self.states[own] + usize::from(may_be_missing)).next_power_of_two() - 1;
        let mut row = |_| {
            let sample = self.sample(random);
            let code = |&own: &usize| match random.usize(..evidence.len() + 2) {
                0 => random.usize(..=all_ones(own)),
                1 if may_be_missing => all_ones(own),
                _ => sample[own],
            };
            Vec::from_iter(evidence.iter().map(code).map(|code| code as i64))
        };
        let (rows, mut counts) = (Vec::from_iter((0..12).map(&mut row)), [0; 3]);
        let ran = run_codes(&design, &kernel, &rows);
        for (index, row) in rows.iter().enumerate() {
            let mut known = vec![None; self.states.len()];
            for (&own, &code) in evidence.iter().zip(row) {
                known[own] =
                    Some(code as usize).filter(|&code| !may_be_missing || code != all_ones(own));
            }
            let is_unused =
                known.iter().zip(&self.states).any(|(state, &count)| *state >= Some(count));
            let due = if is_unused {
                vec![f64::NAN; ran.outputs.len()]
            } else {
                self.answers(&known, queries)
            };
            for (trace, &due) in ran.outputs.iter().zip(&due) {
                let (value, truth) = (trace.values[index], trace.truths[index]);
                let is_right = match due.is_nan() {
                    true => value.is_nan(),
                    false => {
                        (truth - due).abs() <= 1e-12 * due
                            && (value * (1.0 + low - 1e-12)..=value * (1.0 + high + 1e-12))
                                .contains(&due)
                    }
                };
                assert!(
                    is_right,
                    "{} is {value} or {truth}, not {due}, at {row:?}\n{}",
                    trace.name,
                    kernel.source()
                );
            }
            assert_eq!(ran.flags[index], if due.iter().any(|due| due.is_nan()) { 4 } else { 0 });
            counts[if is_unused { 2 } else { usize::from(due[0] == 0.0) }] += 1;
        }
        counts
    }
}

fn check_seeds(seeds: std::ops::Range<u64>) {
    let mut counts = [0; 3];
    for seed in seeds {
        let random = &mut Rng::with_seed(seed);
        let count = random.usize(2..9);
        let (network, mut order) = (
            Network::random(random, count, 4, 3 + seed as usize % 5 / 4 * 2),
            Vec::from_iter(0..count),
        );
        random.shuffle(&mut order);
        let (evidence, rest) = order.split_at(random.usize(1..=count));
        let queries = &rest[..random.usize(..=rest.len())];
        let found = network.check(random, queries, evidence, seed % 3 == 0);
        counts.iter_mut().zip(found).for_each(|(count, more)| *count += more);
    }
    assert!(counts.iter().all(|&count| count > 10), "{counts:?}");
}

#[test]
fn posteriors_are_those_of_enumeration() {
    check_seeds(0..40);
}

#[test]
#[ignore = "slow"]
fn and_so_they_are_on_many_more_networks() {
    check_seeds(40..1000);
}

#[test]
fn and_on_one_ten_times_the_size_of_the_example() {
    let random = &mut Rng::with_seed(1);
    let network = Network::random(random, 120, 5, 3);
    let (hidden, evidence): (Vec<usize>, Vec<usize>) =
        (0..120).partition(|own| (50..57).contains(own));
    assert!(network.check(random, &hidden[1..4], &evidence, false)[0] > 0);
}

#[test]
fn what_a_query_cannot_depend_on_is_dropped_and_queries_share_their_work() {
    let chain = |length: usize| Network {
        states: vec![3; 2 * length],
        parents: (0..2 * length).map(|own| Vec::from_iter(own.checked_sub(2 - own % 2))).collect(),
        rows: (0..2 * length as u32)
            .map(|own| {
                (0..if own == 0 { 1 } else { 3 })
                    .map(|row| vec![3 + own, 9 + 7 * row, 88 - own - 7 * row])
                    .collect()
            })
            .collect(),
    };
    let observed = |length: usize| Vec::from_iter((0..length).map(|own| 2 * own + 1));
    let short = chain(20).kernel(&[38], &observed(20), false);
    assert_eq!(chain(30).kernel(&[38], &observed(20), false).source(), short.source());
    let every = chain(20).kernel(&Vec::from_iter((0..20).map(|own| 2 * own)), &observed(20), false);
    assert!(
        every.step_count() < 4 * short.step_count(),
        "{} {}",
        every.step_count(),
        short.step_count()
    );
}

#[test]
fn zeros_and_ones_cost_no_step() {
    let mut network = Network::random(&mut Rng::with_seed(3), 60, 4, 4);
    for (index, row) in network.rows.iter_mut().flatten().enumerate().filter(|row| row.0 % 3 > 0) {
        *row =
            (0..row.len()).map(|state| if state == index % row.len() { 100 } else { 0 }).collect();
    }
    let kernel = network.kernel(&[30], &Vec::from_iter((1..60).step_by(2)), true);
    let words = Vec::from_iter(kernel.source().split([' ', '(', ')', '\n']));
    let is_idle = |pair: &[&str]| {
        matches!(pair, ["0" | "1", "*"] | ["*", "0" | "1"] | ["0", "+"] | ["+", "0"])
    };
    assert!(words.contains(&"*") && !words.windows(2).any(is_idle), "{}", kernel.source());
}

#[test]
fn a_network_past_the_limit_is_refused_with_its_largest_factor() {
    let network = Network::random(&mut Rng::with_seed(1), 900, 150, 4);
    let evidence = (600..900).map(|own| format!("v{own}"));
    let error = Import::new().evidence(evidence).parse(&network.bif()).unwrap_err().to_string();
    assert_has(&error, "limit of 200000 steps. The largest factor has ");
    assert_has(&error, " entries, over `v");
}

#[test]
#[ignore = "slow"]
fn posteriors_are_pgmpys_on_each_network_that_it_ships() {
    let script = word(in_project("testbench/drivers/pgmpy_posteriors.py"));
    let report =
        Scratch::new().run(&format!("{} {script} {}", current_tool("python"), word(LNS))).ok();
    assert!(report.matches(" agree").count() >= 50, "{report}");
}

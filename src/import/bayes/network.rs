//! A Bayesian network, checked: every name is known, every row is a distribution, and there is no cycle.

use super::bif::{self, Entry, EntryKind, ProbabilityBlock};
use crate::import::scanner::{FirstWarning, Scanner};
use crate::support::error::{Result, counted, quoted, refuse};
use bigdecimal::BigDecimal;
use petgraph::graph::{DiGraph, NodeIndex};
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

/// A `default` entry can stand for more rows than a file could list.
const MAX_ROWS: usize = 1 << 22;

type Row = Rc<[BigDecimal]>;

pub(super) struct Variable {
    pub name: String,
    pub states: Vec<String>,
    pub parents: Vec<usize>,
    /// Its distribution for each state of its parents, with the last parent's changing fastest.
    pub rows: Vec<Row>,
}

pub(super) struct Network {
    pub variables: Vec<Variable>,
    by_name: HashMap<String, usize>,
}

/// The first name that comes twice.
pub(super) fn repeated<T: std::hash::Hash + Eq>(names: &[T]) -> Option<&T> {
    let mut seen = HashSet::new();
    names.iter().find(|name| !seen.insert(*name))
}

impl Network {
    pub fn read(text: &str, warnings: &mut Vec<String>) -> Result<Self> {
        let file = bif::parse(text)?;
        let mut network = Self { variables: Vec::new(), by_name: HashMap::new() };
        for bif::VariableBlock { place, name, states } in &file.variables {
            if network.by_name.insert(name.clone(), network.variables.len()).is_some() {
                return Err(place.error(format!("{} is declared twice: drop one", quoted(name))));
            }
            if let Some(state) = repeated(states) {
                return Err(
                    place.error(format!("two states are called {}: rename one", quoted(state)))
                );
            }
            let (name, states) = (name.clone(), states.clone());
            network.variables.push(Variable {
                name,
                states,
                parents: Vec::new(),
                rows: Vec::new(),
            });
        }
        let (mut places, mut loose_sums) = (HashMap::new(), FirstWarning::default());
        let mut rows_left = MAX_ROWS;
        for block in &file.probabilities {
            let (child, parents) = network.family(block)?;
            if places.insert(child, block.place).is_some() {
                let name = quoted(&network.variables[child].name);
                return Err(block
                    .place
                    .error(format!("{name} has a second probability block: drop one")));
            }
            network.variables[child].parents = parents;
            let rows = network.rows(child, block, rows_left, &mut loose_sums)?;
            rows_left -= rows.len();
            network.variables[child].rows = rows;
        }
        if let Some(block) = (0..).zip(&file.variables).find(|(at, _)| !places.contains_key(at)) {
            return Err(block.1.place.error(format!(
                "{} has no probability block: add one, or see if the file is cut off",
                quoted(&block.1.name)
            )));
        }
        if network.variables.is_empty() {
            return Err(Scanner::new(text, true)
                .mark()
                .error("the network has no variables: see if the file is cut off"));
        }
        network.check_acyclic(&places)?;
        warnings.extend(loose_sums.into_text());
        Ok(network)
    }

    pub fn state_count(&self, variable: usize) -> usize {
        self.variables[variable].states.len()
    }

    /// The variable that a flag names.
    pub fn find(&self, flag: &str, name: &str) -> Result<usize> {
        match self.by_name.get(name) {
            Some(&variable) => Ok(variable),
            None => refuse!("{flag}: {}", self.unknown(name)),
        }
    }

    fn unknown(&self, name: &str) -> String {
        let likeness = |own: &&Variable| {
            strsim::normalized_damerau_levenshtein(
                &quoted(&own.name.to_lowercase()),
                &quoted(&name.to_lowercase()),
            )
        };
        let nearest = self.variables.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
        let fix = match nearest.filter(|own| likeness(own) > 0.75) {
            Some(nearest) => format!("did you mean {}?", quoted(&nearest.name)),
            None => "check its spelling".into(),
        };
        format!("the network has no variable {}: {fix}", quoted(name))
    }

    /// A block's variable and its parents.
    fn family(&self, block: &ProbabilityBlock) -> Result<(usize, Vec<usize>)> {
        let is_known = |name: &str| self.by_name.contains_key(name);
        let mut names = block.head.names_among(is_known);
        if block.parents.is_some() && names.len() > 1 {
            let message =
                "a block is for one variable, and several stand before `|`: check the name";
            return Err(block.place.error(message));
        }
        names.extend(block.parents.iter().flat_map(|parents| parents.names_among(is_known)));
        if let Some(name) = repeated(&names[1..]) {
            return Err(block.place.error(format!("{} is a parent twice: drop one", quoted(name))));
        }
        let variable = |name: &String| {
            self.by_name.get(name).copied().ok_or_else(|| block.place.error(self.unknown(name)))
        };
        let mut family = names.iter().map(variable).collect::<Result<Vec<_>>>()?;
        Ok((family.remove(0), family))
    }

    fn rows(
        &self,
        child: usize,
        block: &ProbabilityBlock,
        most: usize,
        loose_sums: &mut FirstWarning,
    ) -> Result<Vec<Row>> {
        let Variable { name, states, parents, .. } = &self.variables[child];
        let counts = parents.iter().map(|&parent| self.state_count(parent));
        let count = counts.fold(1, usize::saturating_mul);
        if count > most {
            return Err(block.place.error(format!(
                "with those of {}, the tables have over {MAX_ROWS} rows: give it fewer parents",
                quoted(name)
            )));
        }
        let (mut rows, mut default) = (vec![None; count], None);
        for Entry { place, kind, numbers } in &block.entries {
            let due = states.len() * if let EntryKind::Table = kind { count } else { 1 };
            if numbers.len() != due {
                let given = counted(numbers.len() as u64, "number");
                return Err(place
                    .error(format!("this entry of {} has {given}: it needs {due}", quoted(name))));
            }
            let mut fill = |slot: &mut Option<Row>, what: String, row: Row| {
                loose_sums.note(*place, place.check_distribution(&what, &row)?);
                match slot.replace(row) {
                    Some(_) => Err(place.error(format!("{what} is given twice: drop one"))),
                    None => Ok(()),
                }
            };
            match kind {
                EntryKind::Default => fill(
                    &mut default,
                    format!("the default row of {}", quoted(name)),
                    numbers[..].into(),
                )?,
                EntryKind::Row(given) => {
                    let at = self.row_of(parents, &given.names(parents.len()), *place)?;
                    fill(&mut rows[at], self.row_in_words(child, at), numbers[..].into())?
                }
                EntryKind::Table => {
                    for (at, slot) in rows.iter_mut().enumerate() {
                        let row = numbers[at..].iter().step_by(count).cloned().collect();
                        let order = "(a `table` has the first state's numbers for all rows first)";
                        let order = if count > 1 { format!(" {order}") } else { String::new() };
                        fill(slot, self.row_in_words(child, at) + &order, row)?;
                    }
                }
            }
        }
        let row = |(at, row): (usize, Option<Row>)| {
            row.or_else(|| default.clone()).ok_or_else(|| {
                block.place.error(format!(
                    "{} is missing: add it, or a `default`",
                    self.row_in_words(child, at)
                ))
            })
        };
        rows.into_iter().enumerate().map(row).collect()
    }

    fn row_of(&self, parents: &[usize], states: &[String], place: Scanner) -> Result<usize> {
        if states.len() != parents.len() {
            let (given, due) = (counted(states.len() as u64, "state"), parents.len());
            return Err(
                place.error(format!("this row names {given}: it needs {due}, one for each parent"))
            );
        }
        parents.iter().zip(states).try_fold(0, |row, (&parent, state)| {
            let Variable { name, states, .. } = &self.variables[parent];
            let code = states.iter().position(|own| own == state).ok_or_else(|| {
                place.error(format!(
                    "{} has no state {}: check its spelling",
                    quoted(name),
                    quoted(state)
                ))
            })?;
            Ok(row * states.len() + code)
        })
    }

    fn row_in_words(&self, child: usize, mut row: usize) -> String {
        let (Variable { name, parents, .. }, mut given) = (&self.variables[child], Vec::new());
        for Variable { states, .. } in parents.iter().rev().map(|&parent| &self.variables[parent]) {
            given.insert(0, &states[row % states.len()][..]);
            row /= states.len();
        }
        match &given[..] {
            [] => format!("the row of {}", quoted(name)),
            _ => format!("the row of {} for {}", quoted(name), quoted(&given.join(", "))),
        }
    }

    fn check_acyclic(&self, places: &HashMap<usize, Scanner>) -> Result<()> {
        let mut graph = DiGraph::<(), (), usize>::default();
        for (child, variable) in self.variables.iter().enumerate() {
            graph.extend_with_edges(variable.parents.iter().map(|&parent| (parent, child)));
        }
        let is_cycle = |part: &Vec<_>| part.len() > 1 || graph.contains_edge(part[0], part[0]);
        let Some(cycle) = petgraph::algo::kosaraju_scc(&graph).into_iter().find(is_cycle) else {
            return Ok(());
        };
        let mut cycle = Vec::from_iter(cycle.into_iter().map(NodeIndex::index));
        cycle.sort();
        Err(places[&cycle[0]].error(format!(
            "there is a cycle through {}, so this is no Bayesian network: drop one of its edges",
            self.listed(&cycle)
        )))
    }

    /// Some variables' names, for a message.
    pub fn listed(&self, variables: &[usize]) -> String {
        const SHOWN: usize = 12;
        let names = variables.iter().take(SHOWN).map(|&own| quoted(&self.variables[own].name));
        let rest =
            variables.len().checked_sub(SHOWN + 1).map(|more| format!("and {} more", more + 1));
        Vec::from_iter(names.chain(rest)).join(", ")
    }
}

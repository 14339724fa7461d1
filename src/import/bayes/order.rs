//! Elimination orders, by the usual greedy heuristics on the graph of variables that share a factor.

use fastrand::Rng;
use std::collections::{BTreeMap, BTreeSet};

/// No heuristic looks closely at a variable with more neighbours, as its factor is too large anyway.
const MAX_NEIGHBOURS: usize = 32;

#[derive(Clone, Copy)]
pub(super) enum Heuristic {
    /// The fewest new edges.
    MinFill,
    /// The same, with each edge weighted by the states at its two ends.
    WeightedMinFill,
    /// The smallest factor.
    MinWeight,
}

impl Heuristic {
    pub const ALL: [Self; 3] = [Self::WeightedMinFill, Self::MinFill, Self::MinWeight];
}

/// A variable, and the others in the factor that it is summed out of.
pub(super) struct Bucket {
    pub variable: usize,
    pub separator: Vec<usize>,
    /// The entries of that factor.
    pub size: f64,
}

pub(super) struct Order {
    pub buckets: Vec<Bucket>,
    /// The entries of all the factors.
    pub size: f64,
}

#[derive(Clone)]
pub(super) struct InteractionGraph<'a> {
    neighbours: BTreeMap<usize, BTreeSet<usize>>,
    state_counts: &'a [usize],
}

impl Order {
    pub fn largest(&self) -> Option<&Bucket> {
        self.buckets.iter().max_by(|a, b| a.size.total_cmp(&b.size))
    }
}

impl<'a> InteractionGraph<'a> {
    pub fn new<'b>(scopes: impl Iterator<Item = &'b [usize]>, state_counts: &'a [usize]) -> Self {
        let mut graph = Self { neighbours: BTreeMap::new(), state_counts };
        scopes.for_each(|scope| graph.connect(scope));
        graph
    }

    fn connect(&mut self, clique: &[usize]) {
        for &variable in clique {
            let others = clique.iter().filter(|&&other| other != variable);
            self.neighbours.entry(variable).or_default().extend(others);
        }
    }

    /// `random` breaks ties and near ties. An order stops short at a variable with too many neighbours.
    pub fn order(mut self, heuristic: Heuristic, mut random: Option<Rng>) -> Order {
        let mut key = |graph: &Self, variable: usize| {
            let noise = random.as_mut().map_or(1.0, |random| 1.0 + random.f64());
            // The bits of doubles that are not negative sort as the doubles do.
            let (score, size) = graph.score(variable, heuristic);
            ((score * noise).to_bits(), (size * noise).to_bits(), variable)
        };
        let mut keys =
            BTreeMap::from_iter(self.neighbours.keys().map(|&own| (own, key(&self, own))));
        let (mut queue, mut buckets) = (BTreeSet::from_iter(keys.values().copied()), Vec::new());
        while let Some((.., variable)) = queue.pop_first() {
            let size = self.factor_size(variable);
            let separator = Vec::from_iter(self.neighbours.remove(&variable).unwrap_or_default());
            buckets.push(Bucket { variable, separator: separator.clone(), size });
            if separator.len() > MAX_NEIGHBOURS {
                return Order { buckets, size: f64::INFINITY };
            }
            for other in &separator {
                self.neighbours.entry(*other).or_default().remove(&variable);
            }
            self.connect(&separator);
            for other in self.whose_scores_change(&separator) {
                let new = key(&self, other);
                keys.insert(other, new).into_iter().for_each(|old| _ = queue.remove(&old));
                queue.insert(new);
            }
        }
        Order { size: buckets.iter().map(|bucket| bucket.size).sum(), buckets }
    }

    /// A new edge spares the variables beside both its ends that fill. Those of a hub keep their old
    /// scores, which keeps the time near linear.
    fn whose_scores_change(&self, clique: &[usize]) -> BTreeSet<usize> {
        let beside = clique.iter().map(|variable| &self.neighbours[variable]);
        beside.filter(|all| all.len() <= MAX_NEIGHBOURS).flatten().chain(clique).copied().collect()
    }

    fn factor_size(&self, variable: usize) -> f64 {
        let scope = self.neighbours[&variable].iter().chain([&variable]);
        scope.map(|&own| self.state_counts[own] as f64).product()
    }

    fn score(&self, variable: usize, heuristic: Heuristic) -> (f64, f64) {
        let others = &self.neighbours[&variable];
        if others.len() > MAX_NEIGHBOURS {
            return (f64::MAX / 4.0, others.len() as f64);
        }
        let pairs = others.iter().flat_map(|a| others.range(..a).map(move |b| (a, b)));
        let new_edges = pairs.filter(|(a, b)| !self.neighbours[a].contains(b));
        let (size, states) =
            (self.factor_size(variable), |own: &usize| self.state_counts[*own] as f64);
        let score = match heuristic {
            Heuristic::MinFill => new_edges.count() as f64,
            Heuristic::WeightedMinFill => {
                new_edges.fold(0.0, |all, (a, b)| all + states(a) * states(b))
            }
            Heuristic::MinWeight => size,
        };
        (score, size)
    }
}

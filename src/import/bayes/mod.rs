//! Compiles a Bayesian network by variable elimination, in the best of several orders.

mod bif;
mod factor;
mod network;
mod order;
mod propagation;
mod query;

use super::circuit::Circuit;
use super::{Compiled, Import};
use crate::lang::MAX_STEPS;
use crate::support::error::{Error, Result};
use factor::{Eliminator, MAX_ENTRIES};
use network::Network;
use order::{Heuristic, InteractionGraph, Order};
use query::Query;

/// The orders that are tried. All but the first of each heuristic have seeded noise in their scores.
const MAX_ORDERS: usize = 48;
/// Fewer are tried for a large network: no more than this many variables in all.
const MAX_ORDERED_VARIABLES: usize = 6000;
/// No further order is compiled once this many entries have been visited.
const MAX_SEARCH_WORK: usize = 150_000;

pub(super) fn compile(
    text: &str,
    options: &Import,
    warnings: &mut Vec<String>,
) -> Result<Compiled> {
    let network = Network::read(text, warnings)?;
    let query = Query::new(&network, options)?;
    let orders = orders(&query);
    // An order's size does not show what constants, zeros and lookups save, so the circuits are compared.
    let (mut best, mut work) = (None::<Compiled>, 0);
    for order in orders.iter().take_while(|order| order.size <= MAX_ENTRIES as f64) {
        let mut eliminator = Eliminator::new(&network, Circuit::new(query.inputs.clone()));
        let Ok((probability, posteriors)) = propagation::answers(&mut eliminator, &query, order)
        else {
            break;
        };
        work += eliminator.work;
        let compiled = Compiled::new(eliminator.circuit, probability, posteriors);
        if best.as_ref().is_none_or(|best| compiled.mapping.size < best.mapping.size) {
            best = Some(compiled);
        }
        if work > MAX_SEARCH_WORK {
            break;
        }
    }
    best.filter(|best| best.mapping.steps <= MAX_STEPS)
        .ok_or_else(|| too_large(&network, &orders[0]))
}

/// Elimination orders, the smallest first.
fn orders(query: &Query) -> Vec<Order> {
    let state_counts = Vec::from_iter(query.network.variables.iter().map(|own| own.states.len()));
    let scopes = query.scopes();
    let graph = InteractionGraph::new(scopes.iter().map(Vec::as_slice), &state_counts);
    let count =
        (MAX_ORDERED_VARIABLES / scopes.len().max(1)).clamp(Heuristic::ALL.len(), MAX_ORDERS);
    let order = |(attempt, heuristic): (usize, Heuristic)| {
        let is_noisy = attempt >= Heuristic::ALL.len();
        graph.clone().order(heuristic, is_noisy.then(|| fastrand::Rng::with_seed(attempt as u64)))
    };
    let mut orders = Vec::from_iter((0..count).zip(Heuristic::ALL.into_iter().cycle()).map(order));
    orders.sort_by(|a, b| a.size.total_cmp(&b.size));
    orders
}

fn too_large(network: &Network, order: &Order) -> Error {
    let limit = format!("eliminating its variables would pass the limit of {MAX_STEPS} steps");
    Error::Input(match order.largest() {
        Some(bucket) => format!(
            "{limit}. The largest factor has {} entries, over {}: put some of those in --evidence \
             with no --missing, or name fewer variables in --query and --evidence",
            if bucket.size < 1e15 {
                bucket.size.to_string()
            } else {
                format!("{:.2e}", bucket.size)
            },
            network.listed(&[&[bucket.variable], &bucket.separator[..]].concat())
        ),
        None => format!("{limit}: name fewer variables in --evidence"),
    })
}

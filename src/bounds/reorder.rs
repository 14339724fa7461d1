//! Regroups sums for the narrowest tolerance.
//!
//! Under the simple rule each addition lifts the higher operand's bound, so joining the two lowest
//! first, as Huffman does, is the best there is. With ranges the rule is not so regular: short sums
//! are searched over all subsets, and long ones also try joining the smallest terms first.

use super::step_rules::{Bound, Bounds};
use crate::graph::{Graph, Label, Node, NodeId, NodeMap, Operation, WordOp};
use crate::support::error::Result;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

const MAX_SEARCHED_TERMS: usize = 7;

/// Pairs to add, in order. The terms are numbered first, then each pair's sum.
type Grouping = Vec<(usize, usize)>;

pub(super) fn regrouped(bounds: &Bounds, graph: &Graph) -> Result<Graph> {
    let is_sum = |id: NodeId| graph[id].operation.is(WordOp::Add);
    let mut readers = graph.map_to(Vec::new());
    for (id, node) in graph.nodes() {
        node.operands.iter().for_each(|&operand| readers[operand].push(id));
    }
    let is_inner_sum =
        |id: NodeId| is_sum(id) && matches!(readers[id][..], [reader] if is_sum(reader));

    let (mut new, mut values) = (Graph::default(), NodeMap::<Bound>::default());
    let mut copies = graph.map_to(graph.result());
    let mut push = |values: &mut NodeMap<Bound>, node: Node, label| {
        let id = new.push(node, label);
        values.push(
            bounds.of(&new.operator(id), &Vec::from_iter(values.of(&new[id].operands).iter()))?,
        );
        Ok::<_, crate::Error>(id)
    };
    for (id, node) in graph.nodes().filter(|(id, _)| !is_inner_sum(*id)) {
        if !is_sum(id) {
            let mut label = graph.labels[id].clone();
            label.power = label.power.map(|(base, exponent)| (copies[base], exponent));
            let operands = copies.of(&node.operands).iter().copied().collect();
            copies[id] = push(&mut values, Node { operands, ..node.clone() }, label)?;
            continue;
        }
        let (mut terms, mut pending) = (Vec::new(), node.operands.clone());
        while let Some(term) = pending.pop() {
            if is_inner_sum(term) {
                pending.extend(&graph[term].operands)
            } else {
                terms.push(copies[term])
            }
        }
        terms.reverse();
        for (a, b) in narrowest(bounds, values.of(&terms).iter().cloned().collect())? {
            copies[id] = push(
                &mut values,
                Node::word(Operation::Word(WordOp::Add), &[terms[a], terms[b]]),
                Label::default(),
            )?;
            terms.push(copies[id]);
        }
    }
    (new.inputs, new.outputs) = (graph.inputs.clone(), graph.outputs.clone());
    new.outputs[0].node = copies[graph.result()];
    Ok(new)
}

pub(super) fn width(bound: &Bound) -> i128 {
    bound.tolerance.map_or(i128::MAX, |tolerance| tolerance.width())
}

fn narrowest(bounds: &Bounds, terms: Vec<Bound>) -> Result<Grouping> {
    let keys: [fn(&Bound) -> f64; 3] = [
        |bound| bound.tolerance.map_or(f64::MAX, |tolerance| tolerance.fine().1),
        |bound| bound.tolerance.map_or(f64::MAX, |tolerance| -tolerance.fine().0),
        |bound| bound.magnitude.greatest,
    ];
    let mut candidates = Vec::new();
    for key in keys {
        candidates.push(lowest_first(bounds, terms.clone(), key)?);
    }
    if terms.len() <= MAX_SEARCHED_TERMS {
        candidates.push(over_subsets(bounds, &terms)?);
    }
    Ok(candidates
        .into_iter()
        .min_by_key(|(total, _)| width(total))
        .expect("there are candidates")
        .1)
}

fn lowest_first(
    bounds: &Bounds,
    mut values: Vec<Bound>,
    key: fn(&Bound) -> f64,
) -> Result<(Bound, Grouping)> {
    let entry = |bound: &Bound, index: usize| Reverse(((key(bound) * 1e6) as i128, index));
    let mut heap: BinaryHeap<_> =
        values.iter().enumerate().map(|(index, bound)| entry(bound, index)).collect();
    let mut grouping = Grouping::new();
    while let (Some(Reverse((_, a))), Some(Reverse((_, b)))) = (heap.pop(), heap.pop()) {
        let sum = bounds.of_sum(&values[a], &values[b])?;
        heap.push(entry(&sum, values.len()));
        values.push(sum);
        grouping.push((a, b));
    }
    Ok((values.pop().expect("a sum has terms"), grouping))
}

/// Builds each subset's narrowest sum from those of its two parts.
fn over_subsets(bounds: &Bounds, terms: &[Bound]) -> Result<(Bound, Grouping)> {
    let all = (1usize << terms.len()) - 1;
    let mut best: Vec<(Bound, usize)> = vec![(terms[0].clone(), 0)];
    for set in 1..=all {
        let mut choice = (terms[set.trailing_zeros() as usize].clone(), 0);
        for part in (1..set).filter(|part| part & !set == 0 && *part < set - part) {
            let sum = bounds.of_sum(&best[part].0, &best[set - part].0)?;
            if choice.1 == 0 || width(&sum) < width(&choice.0) {
                choice = (sum, part);
            }
        }
        best.push(choice);
    }
    fn unfold(set: usize, best: &[(Bound, usize)], terms: usize, grouping: &mut Grouping) -> usize {
        let part = best[set].1;
        if part == 0 {
            return set.trailing_zeros() as usize;
        }
        let pair = (unfold(part, best, terms, grouping), unfold(set - part, best, terms, grouping));
        grouping.push(pair);
        terms + grouping.len() - 1
    }
    let mut grouping = Grouping::new();
    unfold(all, &best, terms.len(), &mut grouping);
    Ok((best[all].0.clone(), grouping))
}

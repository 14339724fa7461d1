//! Asks a SAT solver whether a function can be true.

use super::logic::Node;
use super::{Bit, Logic};
use crate::support::error::{Error, Result};
use batsat::{BasicCallbacks, BasicSolver, Lit, SolverInterface, SolverOpts, lbool};
use std::collections::{BTreeSet, HashSet};
use std::time::{Duration, Instant};

#[derive(Clone, Copy)]
pub(crate) struct Solver {
    pub time_limit: Duration,
}

/// A value for each node.
pub(crate) struct Witness(Vec<bool>);

impl Witness {
    pub fn is_set(&self, bit: Bit) -> bool {
        self.0.get(bit.node()).is_some_and(|&value| value) != bit.is_inverted()
    }

    pub fn wide_value(&self, word: &[Bit]) -> u128 {
        word.iter().rev().fold(0, |value, &bit| value << 1 | u128::from(self.is_set(bit)))
    }

    /// The value of a word of up to 32 bits.
    pub fn value(&self, word: &[Bit]) -> u32 {
        self.wide_value(word) as u32
    }
}

impl Solver {
    pub fn out_of_time(self) -> Error {
        Error::Tool(format!(
            "not proved: the solver ran out of time after {} s: raise --timeout",
            self.time_limit.as_secs_f64()
        ))
    }

    /// Values that make `goal` true.
    pub fn satisfy(self, logic: &Logic, goal: Bit) -> Result<Option<Witness>> {
        self.refute(logic, goal, &[Bit::ZERO], &[])
    }

    /// Values that meet `premise` and break one of `claims`. Each claim that holds helps with the
    /// next. The `loose` bits may take any value, whatever drives them, which spares the solver that
    /// logic and can only add answers.
    pub fn refute(
        self,
        logic: &Logic,
        premise: Bit,
        claims: &[Bit],
        loose: &[Bit],
    ) -> Result<Option<Witness>> {
        let (nodes, start) = (logic.nodes.borrow(), Instant::now());
        let loose: HashSet<usize> = loose.iter().map(|bit| bit.node()).collect();
        let gate = |node: usize| match nodes[node] {
            Node::And(a, b) | Node::Xor(a, b) if !loose.contains(&node) => Some([a, b]),
            _ => None,
        };
        let (mut cone, mut pending) = (BTreeSet::from([0]), [claims, &[premise]].concat());
        while let Some(bit) = pending.pop() {
            if cone.insert(bit.node()) {
                pending.extend(gate(bit.node()).into_iter().flatten());
            }
        }
        let cone = Vec::from_iter(cone);

        let mut callbacks = BasicCallbacks::new();
        callbacks.set_stop(move || start.elapsed() > self.time_limit);
        let mut solver = BasicSolver::new(SolverOpts::default(), callbacks);
        let variables: Vec<Lit> =
            cone.iter().map(|_| Lit::new(solver.new_var_default(), true)).collect();
        let literal = |bit: Bit| {
            variables[cone.binary_search(&bit.node()).expect("it is in the cone")]
                ^ bit.is_inverted()
        };
        let mut add = |clause: &[Lit]| {
            solver.add_clause_reuse(&mut clause.to_vec());
        };
        add(&[literal(Bit::ONE)]);
        add(&[literal(premise)]);
        for (&node, &out) in cone.iter().zip(&variables) {
            let Some([a, b]) = gate(node).map(|inputs| inputs.map(literal)) else { continue };
            let clauses: &[&[Lit]] = match nodes[node] {
                Node::And(..) => &[&[!out, a], &[!out, b], &[out, !a, !b]],
                _ => &[&[!out, a, b], &[!out, !a, !b], &[out, !a, b], &[out, a, !b]],
            };
            clauses.iter().for_each(|clause| add(clause));
        }
        for &claim in claims.iter().filter(|&&claim| claim != Bit::ONE) {
            match solver.solve_limited(&[!literal(claim)]) {
                answer if answer == lbool::FALSE => {
                    solver.add_clause_reuse(&mut vec![literal(claim)]);
                }
                answer if answer == lbool::TRUE => {
                    let mut values = vec![false; nodes.len()];
                    for (&node, &variable) in cone.iter().zip(&variables) {
                        values[node] = solver.value_lit(variable) == lbool::TRUE;
                    }
                    return Ok(Some(Witness(values)));
                }
                _ => return Err(self.out_of_time()),
            }
        }
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use super::super::constant;
    use super::*;

    const SOLVER: Solver = Solver { time_limit: Duration::from_secs(60) };

    #[test]
    fn it_finds_factors_where_there_are_any_and_gives_up_in_time() {
        let factors = |product: i64, bits: usize, solver: Solver| {
            let g = Logic::new();
            let [a, b] = [(); 2].map(|()| [g.free(bits), constant(0, bits)].concat());
            let goal = g.equal(&g.multiply(&a, &b), &constant(product, 2 * bits));
            Result::Ok(solver.satisfy(&g, goal)?.map(|found| found.value(&a) * found.value(&b)))
        };
        assert_eq!(factors(53 * 59, 6, SOLVER).unwrap(), Some(53 * 59));
        assert_eq!(factors(3119, 6, SOLVER).unwrap(), None);
        let hasty = Solver { time_limit: Duration::from_millis(1) };
        assert!(factors((1 << 61) - 1, 32, hasty).is_err());
    }
}

//! A screen stands in for a kernel's own graph only once it is shown to change no result.

use super::typed::TypedSpec;
use crate::check::prove::engine::{Bit, Logic, Word, wide_constant};
use crate::check::prove::prover::{ProofResult, Prover};
use crate::check::prove::spec::result_of;
use crate::design::Type;
use crate::graph::{ConstantTable, Graph, Node, NodeId, NodeMap, Operation};
use crate::model::{Conversion, Flag, Screen};

pub(super) const CLAIM: &str = "A code that is refused at its port would make every output invalid, and \
    no other code reads an entry that was put in a table's gap (SAT).";

/// Whether the address is one for which `holds`.
fn is_among(g: &Logic, address: &[Bit], holds: impl Fn(usize) -> bool) -> Bit {
    g.look_up(address, (0..1 << address.len()).map(|at| vec![holds(at).into()]).collect())[0]
}

/// Whether the screen refuses any of these inputs.
pub(super) fn refuses(g: &Logic, screen: &Screen, inputs: &[Word]) -> Bit {
    g.any(screen.refused.iter().map(|(&input, set)| is_among(g, &inputs[input], |code| set[code])))
}

pub(super) fn prove(prover: &Prover, own: &Graph, screen: &Screen) -> ProofResult<()> {
    let (g, model) = (&Logic::new(), prover.core.model());
    let width = |ty: Type| ty.width(prover.design()) as usize;
    let inputs = Vec::from_iter(own.inputs.iter().map(|input| g.free(width(input.ty))));
    let (values, is_refused) =
        (exact_values(&TypedSpec { prover, g }, own, &inputs), refuses(g, screen, &inputs));
    let entry = |table: &ConstantTable, at: usize| table.numbers().get(at).cloned().flatten();

    let is_alike = own.len() == screen.graph.len()
        && own.output_nodes().eq(screen.graph.output_nodes())
        && !own.has_state()
        && prover.design().has_invalid_word();
    let (mut is_unchanged, mut is_invalid) = (Bit::from(is_alike), NodeMap::<Bit>::default());
    for ((_, node), (_, screened)) in own.nodes().zip(screen.graph.nodes()) {
        let address = node.operands.first().and_then(|&operand| values[operand].as_ref());
        let is_wired_alike = (&node.operands, node.ty) == (&screened.operands, screened.ty);
        let (is_same, is_bad) = match (&node.operation, &screened.operation, address) {
            (Operation::Table(before), Operation::Table(after), Some(address))
                if node.ty == Type::Word =>
            {
                (
                    is_among(g, address, |at| entry(before, at) == entry(after, at)),
                    is_among(g, address, |at| entry(before, at).is_none()),
                )
            }
            (before @ Operation::Word(_), after, _) => {
                ((before == after).into(), g.any(is_invalid.of(&node.operands).iter().copied()))
            }
            (before, after, _) => ((before == after).into(), Bit::ZERO),
        };
        is_unchanged = g.all([is_unchanged, is_same, is_wired_alike.into()]);
        is_invalid.push(is_bad);
    }
    let is_outranked = model.flag_priority()[0] != Flag::Invalid && {
        let every = Vec::from_iter(own.inputs.iter().map(|input| model.every_value(input.ty)));
        let ranges = model.ranges(own, &every);
        ranges.values().any(|own| own.may_raise(Flag::Overflow) || own.may_raise(Flag::Underflow))
    };
    let is_spoilt =
        g.and(g.all(own.output_nodes().map(|id| is_invalid[id])), (!is_outranked).into());
    let fault = "refusing codes at the ports may change a result";
    prover.require(g, g.pick(is_refused, is_spoilt, is_unchanged), fault)
}

/// The bits of each address that is made of inputs and constants by exact steps.
fn exact_values(spec: &TypedSpec, graph: &Graph, inputs: &[Word]) -> NodeMap<Option<Word>> {
    let is_table = |(_, node): &(NodeId, &Node)| matches!(node.operation, Operation::Table(_));
    let is_needed =
        graph.needed_by(graph.nodes().filter(is_table).map(|(_, node)| node.operands[0]));
    let (model, mut values) = (spec.prover.core.model(), NodeMap::<Option<Word>>::default());
    for (id, node) in graph.nodes() {
        let value = || {
            let (fixed, operator) =
                (node.ty.fixed().filter(|_| is_needed[id])?, graph.operator(id));
            let x: Vec<Word> = values.of(&node.operands).iter().cloned().collect::<Option<_>>()?;
            Some(match node.operation {
                Operation::Input(index) => inputs[index].clone(),
                Operation::Constant(_) => wide_constant(
                    model.compute(&operator, &[], |_| 0).bits as i128,
                    fixed.bits as usize,
                ),
                Operation::Scale(_) => x[0].clone(),
                Operation::Exact(op) => result_of(&spec.exact(op, &operator, &x)).to_vec(),
                Operation::Convert => {
                    let conversion = Conversion::of(model.design(), &operator)?;
                    result_of(&spec.converted(&conversion, &x[0], None, &[]).answers[0]).to_vec()
                }
                _ => return None,
            })
        };
        values.push(value());
    }
    values
}

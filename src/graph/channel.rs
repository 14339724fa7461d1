//! Channels, which take turns at a kernel and each have their own state.

use super::{Graph, Input, NodeId, Operation};
use num_rational::BigRational;

impl Graph {
    /// The [cone](Self::cone) of `node` as any one channel sees it. Its delays count that channel's
    /// operations, and its number is one more input.
    pub fn cone_of_one_channel(&self, node: NodeId) -> Self {
        let mut cone = self.cone(node);
        let Some(count) = cone.channels.take() else { return cone };
        cone.delays.iter_mut().for_each(|delay| delay.depth /= count);
        for node in cone.nodes.values_mut() {
            if let Operation::Channel(_) = node.operation {
                let [first, last] = [0, count - 1].map(|end| BigRational::from_integer(end.into()));
                node.operation = Operation::Input(cone.inputs.len());
                let range = Some((first, last));
                cone.inputs.push(Input { ty: node.ty, range, ..Input::word("channel()") });
            }
        }
        cone
    }
}

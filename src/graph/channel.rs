//! Channels, which take turns at a kernel and each have their own state.

use super::{Graph, Input, NodeId, Operation};
use num_rational::BigRational;
use num_traits::ToPrimitive;
use std::borrow::Cow;

/// The input that stands for the channel's number. No name of the user's has brackets like these.
const CHANNEL: &str = "channel()";

impl Graph {
    /// A [cone of one channel](Self::cone_of_one_channel) for each channel, with its number as a constant.
    /// The nodes keep their ids. `None` if it does not read that number, or there are over `limit`.
    pub fn each_channel(&self, limit: usize) -> Option<Vec<Self>> {
        let last =
            self.inputs.iter().find(|input| input.name == CHANNEL)?.range.as_ref()?.1.to_usize()?;
        let of_channel = |channel: usize| {
            let mut graph = self.clone();
            for node in graph.nodes.values_mut() {
                if matches!(node.operation, Operation::Input(index) if self.inputs[index].name == CHANNEL)
                {
                    node.operation = Operation::constant(BigRational::from_integer(channel.into()));
                }
            }
            graph
        };
        (last < limit).then(|| (0..=last).map(of_channel).collect())
    }
    /// The [cone](Self::cone) of `node` as any one channel sees it. Its delays count that channel's
    /// operations, and its number is one more input.
    pub fn cone_of_one_channel(&self, node: NodeId) -> Cow<'_, Self> {
        if self.channels.is_none() && self.is_cone_of(node) {
            return Cow::Borrowed(self);
        }
        let mut cone = self.cone(node);
        let Some(count) = cone.channels.take() else { return Cow::Owned(cone) };
        cone.delays.iter_mut().for_each(|delay| delay.depth /= count);
        for node in cone.nodes.values_mut() {
            if let Operation::Channel(_) = node.operation {
                let [first, last] = [0, count - 1].map(|end| BigRational::from_integer(end.into()));
                node.operation = Operation::Input(cone.inputs.len());
                let range = Some(Box::new((first, last)));
                cone.inputs.push(Input { ty: node.ty, range, ..Input::word(CHANNEL) });
            }
        }
        Cow::Owned(cone)
    }
}

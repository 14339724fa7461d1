//! Finds the tables that can share a ROM: as pages that are read in turn, or else side by side.

use super::annotated::AnnotatedGraph;
use crate::design::Type;
use crate::graph::{ConstantTable, MAX_ADDRESS_BITS, NodeId, Operation};
use crate::model::{Flag, Model};
use crate::operators::table::Page;
use crate::tables::bits_for;
use std::collections::HashMap;

/// A wider word would make its module slow to print and to prove, and would save nothing.
const MAX_WORD_BITS: u32 = 1024;
/// Feedback whose interval is yet to be found is taken to leave at least this many cycles.
const LIKELY_INTERVAL: u32 = 16;

pub(super) struct SharedRom<'a> {
    pub pages: Vec<Page<'a>>,
    pub address: Type,
    pub steps: Vec<NodeId>,
}

/// Where a step's table lies.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Page(u64),
    /// Its lowest bit in the word.
    Column(u32),
}

#[derive(Default)]
pub(super) struct SharedRoms<'a> {
    pub all: Vec<SharedRom<'a>>,
    /// The index of a step's ROM, and its place there.
    pub places: HashMap<NodeId, (usize, Place)>,
}

/// Groups `steps` by `key`, in the order of their first members.
fn groups<K: std::hash::Hash + Eq>(
    steps: &[NodeId],
    key: impl Fn(NodeId) -> K,
) -> Vec<Vec<NodeId>> {
    let mut by_key = HashMap::<K, Vec<NodeId>>::new();
    steps.iter().for_each(|&id| by_key.entry(key(id)).or_default().push(id));
    let mut groups = Vec::from_iter(by_key.into_values());
    groups.sort();
    groups
}

impl<'a> SharedRoms<'a> {
    pub fn new(model: &Model, kernel: &'a AnnotatedGraph, interval: Option<u32>) -> Self {
        let (graph, mut roms) = (&kernel.graph, Self::default());
        let table = |id: NodeId| match &graph[id].operation {
            Operation::Table(table) => Some((&**table, graph[id].ty)),
            _ => None,
        };
        let is_read =
            |&id: &NodeId| kernel.shares_roms && table(id).and(kernel.depths[id]).is_some();
        let steps = Vec::from_iter(graph.nodes().map(|(id, _)| id).filter(is_read));
        let table = |id| table(id).expect("it is a table");
        let address = |id: NodeId| graph[graph[id].operands[0]].ty;
        let turns = if kernel.shares_operators { interval.unwrap_or(LIKELY_INTERVAL) } else { 1 };
        let mut rest = Vec::new();
        for family in groups(&steps, |id| (address(id), graph[id].ty)) {
            let (pages, address) = (groups(&family, table), address(family[0]));
            let bits = address.width(model.design()) + bits_for(pages.len() as u64 - 1);
            if pages.len() == 1 && turns > 1 && family.len() > 1 {
                // One table that is read at several addresses is shared as any operator is.
            } else if pages.len() > 1 && family.len() <= turns as usize && bits <= MAX_ADDRESS_BITS
            {
                for (page, steps) in (0..).zip(&pages) {
                    roms.places
                        .extend(steps.iter().map(|&id| (id, (roms.all.len(), Place::Page(page)))));
                }
                let pages = pages.iter().map(|steps| vec![table(steps[0])]).collect();
                roms.all.push(SharedRom { pages, address, steps: family });
            } else {
                rest.extend(family);
            }
        }
        rest.sort();
        // A word has one set of flags, so those must be the same for all its tables.
        let flags = |(table, ty): (&ConstantTable, Type)| {
            Vec::from_iter(
                (0..table.len()).map(|at| Flag::bits(model.table_entry(table, ty, at).flag)),
            )
        };
        for readers in groups(&rest, |id| graph[id].operands[0]).iter().filter(|all| all.len() > 1)
        {
            for group in groups(readers, |id| flags(table(id))) {
                let widest = group.iter().map(|&id| graph[id].ty.width(model.design())).max();
                let most = (MAX_WORD_BITS / widest.unwrap_or(1)) as usize;
                for steps in group.chunks(most).filter(|steps| steps.len() > 1) {
                    let mut low = 0;
                    for &id in steps {
                        roms.places.insert(id, (roms.all.len(), Place::Column(low)));
                        low += graph[id].ty.width(model.design());
                    }
                    let pages = vec![steps.iter().map(|&id| table(id)).collect()];
                    roms.all.push(SharedRom {
                        pages,
                        address: address(steps[0]),
                        steps: steps.into(),
                    });
                }
            }
        }
        roms
    }
}

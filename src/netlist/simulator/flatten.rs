//! Flattens a finished circuit: every instance is expanded, and wires and ports leave no cell.

use super::logic::{Logic, Test};
use super::memory::Memory;
use super::operand::{Operand, Source};
use crate::netlist::cell::{CellKind, Update};
use crate::netlist::{Bit, BoolExpr, Bus, Module, RamPorts};
use fastrand::Rng;
use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

pub(super) enum Function {
    /// A port of the top module.
    Input,
    Logic(Logic),
    Memory(Memory),
}

/// A cell that computes or holds a value.
pub(super) struct Node {
    pub function: Function,
    pub width: u32,
    /// The simulator's words that hold its output.
    pub place: Range<usize>,
    /// The nodes that it reads.
    pub operands: Vec<usize>,
}

/// The top module's inputs are the first nodes, in their order.
pub(super) struct Flat {
    pub nodes: Vec<Node>,
    /// Each of the top module's outputs, with its width.
    pub outputs: Vec<(Operand, u32)>,
}

/// What all instances of a module have in common.
struct Definition<'a> {
    module: &'a Module,
    is_live: Vec<bool>,
    /// The update of each register.
    updates: HashMap<usize, &'a Update>,
    /// The outputs, end to end.
    outputs: Bus,
}

/// What one cell of one instance stands for.
#[derive(Clone, Copy)]
enum Slot<'a> {
    Unused,
    /// The first of its words.
    Node(usize),
    /// Another name for a bus of some instance.
    Alias(usize, &'a Bus),
    Instance(usize),
}

struct Instance<'a> {
    definition: Rc<Definition<'a>>,
    slots: Vec<Slot<'a>>,
}

#[derive(Default)]
struct Flattener<'a> {
    /// The Verilog has one module of each name, so here too a name decides which is meant.
    definitions: HashMap<&'a str, Rc<Definition<'a>>>,
    instances: Vec<Instance<'a>>,
    /// The instance, the cell and the first word of each node.
    nodes: Vec<(usize, usize, usize)>,
    /// The node that each word belongs to.
    owners: Vec<usize>,
}

/// `random` gives the first contents of delay lines and RAMs.
pub(super) fn flatten(top: &Module, random: &mut Rng) -> Flat {
    let mut flattener = Flattener::default();
    flattener.expand(top, None);
    let node = |&(instance, cell, start): &(usize, usize, usize)| {
        let mut reader = Reader { flattener: &flattener, instance, read: Vec::new() };
        let width = flattener.instances[instance].definition.module.cells[cell].width;
        let function = reader.function(cell, random);
        reader.read.sort_unstable();
        reader.read.dedup();
        Node { function, width, place: start..start + limb_count(width), operands: reader.read }
    };
    let nodes = flattener.nodes.iter().map(node).collect();
    let mut reader = Reader { flattener: &flattener, instance: 0, read: Vec::new() };
    let outputs = top.outputs.iter().map(|(_, bus)| (reader.bus(bus), bus.width())).collect();
    Flat { nodes, outputs }
}

fn limb_count(width: u32) -> usize {
    width.div_ceil(64).max(1) as usize
}

impl<'a> Definition<'a> {
    fn new(module: &'a Module) -> Self {
        let updates = module.cells.iter().filter_map(|cell| match &cell.kind {
            CellKind::Update(update) => Some((update.register, update)),
            _ => None,
        });
        let outputs = module.outputs.iter().flat_map(|(_, bus)| bus.bits()).collect();
        Self { module, is_live: module.live_cells(), updates: updates.collect(), outputs }
    }
}

impl<'a> Flattener<'a> {
    /// Adds an instance of `module`, and gives its index. `parent` has the instance that it stands
    /// in, and what that connects to its inputs.
    fn expand(&mut self, module: &'a Module, parent: Option<(usize, &'a [Bus])>) -> usize {
        let definition = self.definitions.entry(&module.name);
        let definition = definition.or_insert_with(|| Rc::new(Definition::new(module))).clone();
        let (own, cells) = (self.instances.len(), &definition.module.cells);
        let slots = vec![Slot::Unused; cells.len()];
        self.instances.push(Instance { definition: definition.clone(), slots });
        let (ports, others): (Vec<usize>, Vec<usize>) = (0..cells.len())
            .filter(|&cell| definition.is_live[cell])
            .partition(|&cell| matches!(cells[cell].kind, CellKind::Input));
        for (position, cell) in ports.into_iter().enumerate() {
            self.instances[own].slots[cell] = match parent {
                Some((parent, inputs)) => Slot::Alias(parent, &inputs[position]),
                None => self.add_node(own, cell, cells[cell].width),
            };
        }
        for cell in others {
            self.instances[own].slots[cell] = match &cells[cell].kind {
                CellKind::Update(_) => Slot::Unused,
                CellKind::Wire(bus) => Slot::Alias(own, bus),
                CellKind::Register { depth: 0 } => {
                    Slot::Alias(own, &definition.updates[&cell].next)
                }
                CellKind::Instance { module, inputs } => {
                    Slot::Instance(self.expand(module, Some((own, inputs))))
                }
                _ => self.add_node(own, cell, cells[cell].width),
            };
        }
        own
    }

    fn add_node(&mut self, instance: usize, cell: usize, width: u32) -> Slot<'a> {
        let (node, start) = (self.nodes.len(), self.owners.len());
        self.nodes.push((instance, cell, start));
        self.owners.resize(start + limb_count(width), node);
        Slot::Node(start)
    }

    /// Follows wires and ports back to the node that drives `bit`.
    fn source(&self, mut instance: usize, mut bit: Bit) -> Source {
        loop {
            let (cell, index) = match bit {
                Bit::Constant(value) => return Source::Constant(value),
                Bit::Output { cell, index } => (cell, index),
            };
            let bus;
            (instance, bus) = match self.instances[instance].slots[cell] {
                Slot::Node(start) => return Source::Stored(64 * start + index as usize),
                Slot::Alias(owner, bus) => (owner, bus),
                Slot::Instance(child) => (child, &self.instances[child].definition.outputs),
                Slot::Unused => unreachable!("a finished circuit reads only live values"),
            };
            bit = bus.bit(index);
        }
    }
}

/// Reads the operands of one cell, and notes which nodes those come from.
struct Reader<'f, 'a> {
    flattener: &'f Flattener<'a>,
    instance: usize,
    read: Vec<usize>,
}

impl Reader<'_, '_> {
    fn bus(&mut self, bus: &Bus) -> Operand {
        let operand = Operand::new(bus.bits().map(|bit| self.flattener.source(self.instance, bit)));
        self.read.extend(operand.words().map(|word| self.flattener.owners[word]));
        operand
    }

    fn bit(&mut self, bit: Bit) -> Source {
        let source = self.flattener.source(self.instance, bit);
        if let Source::Stored(bit) = source {
            self.read.push(self.flattener.owners[bit / 64]);
        }
        source
    }

    fn test(&mut self, test: &BoolExpr) -> Test {
        match test {
            BoolExpr::Bit(bit) => Test::Bit(self.bit(*bit)),
            BoolExpr::Not(test) => Test::Not(self.test(test).into()),
            BoolExpr::Gate(gate, a, b) => Test::Gate(*gate, [self.test(a), self.test(b)].into()),
            BoolExpr::Equal(a, b) => Test::Equal(self.bus(a), self.bus(b)),
        }
    }

    fn function(&mut self, cell: usize, random: &mut Rng) -> Function {
        let definition = &self.flattener.instances[self.instance].definition;
        let kind = &definition.module.cells[cell].kind;
        let width = definition.module.cells[cell].width;
        let mut unknown = |count: usize| -> Vec<u64> {
            (0..count * limb_count(width)).map(|_| random.u64(..)).collect()
        };
        Function::Memory(match kind {
            CellKind::Input => return Function::Input,
            CellKind::Register { depth } => {
                let Update { next, controls, .. } = definition.updates[&cell];
                Memory::Register {
                    next: self.bus(next),
                    reset: self.bit(controls.reset),
                    enable: self.bit(controls.enable),
                    line: unknown(*depth as usize - 1).into(),
                }
            }
            CellKind::RamDelay { x, depth, enable } => Memory::Register {
                next: self.bus(x),
                reset: self.bit(Bit::ZERO),
                enable: self.bit(*enable),
                line: unknown(*depth as usize - 1).into(),
            },
            CellKind::Rom { address, words, in_block_ram: true, enable } => Memory::Rom {
                address: self.bus(address),
                enable: self.bit(*enable),
                contents: words.clone(),
            },
            CellKind::Ram { ports, .. } => {
                let RamPorts { write, write_address, x, read, read_address } = ports;
                Memory::Ram {
                    write: self.bit(*write),
                    write_address: self.bus(write_address),
                    x: self.bus(x),
                    read: self.bit(*read),
                    read_address: self.bus(read_address),
                    contents: unknown(1 << write_address.width()),
                }
            }
            _ => return Function::Logic(self.logic(kind, width)),
        })
    }

    fn logic(&mut self, kind: &CellKind, width: u32) -> Logic {
        match kind {
            CellKind::Boolean(test) => Logic::Test(self.test(test)),
            CellKind::Not(x) => Logic::Not(self.bus(x)),
            CellKind::Bitwise(gate, a, b) => Logic::Bitwise(*gate, self.bus(a), self.bus(b)),
            CellKind::Mux { select, set, clear } => {
                Logic::Mux { select: self.bit(*select), set: self.bus(set), clear: self.bus(clear) }
            }
            CellKind::OneOf(choices) => Logic::OneOf(
                choices
                    .iter()
                    .map(|(select, value)| (self.bit(*select), self.bus(value)))
                    .collect(),
            ),
            CellKind::Sum(terms) => Logic::Sum(terms.iter().map(|term| self.bus(term)).collect()),
            CellKind::Add { a, b, carry } => {
                Logic::Sum(vec![self.bus(a), self.bus(b), self.bus(&(*carry).into())])
            }
            CellKind::Greater(a, b) => Logic::Greater(self.bus(a), self.bus(b)),
            CellKind::Multiply { a, a_signed, b } => Logic::Multiply(
                self.bus(&a.extended(width, *a_signed)),
                self.bus(&b.resized(width)),
            ),
            CellKind::Multiple { twice, digit } => Logic::Multiple {
                digit: self.bus(digit),
                once: self.bus(&twice.extended(width + 1, true).without_low(1)),
                twice: self.bus(twice),
            },
            CellKind::Rom { address, words, .. } => {
                Logic::Rom { address: self.bus(address), contents: words.clone() }
            }
            CellKind::Input
            | CellKind::Register { .. }
            | CellKind::Update(_)
            | CellKind::Wire(_)
            | CellKind::Ram { .. }
            | CellKind::RamDelay { .. }
            | CellKind::Instance { .. } => unreachable!("it is no combinational node"),
        }
    }
}

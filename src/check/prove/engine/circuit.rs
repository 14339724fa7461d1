//! A module with its instances flattened, as one driver for each net.

use super::netlist::{Cell, Module, Netlist, Signal};
use super::{Word, cells};
use std::collections::{BTreeMap, HashMap, HashSet};

/// Far more than any design has, yet a bound on what a few lines of nested instances can ask for.
const MAX_NETS: usize = 1 << 26;

/// The inputs of a RAM's block, and their places there.
const RAM_PORTS: [&str; 4] = ["RD_ADDR", "WR_EN", "WR_ADDR", "WR_DATA"];
pub(super) const READ_ADDRESS: usize = 0;
pub(super) const WRITE_ENABLE: usize = 1;
pub(super) const WRITE_ADDRESS: usize = 2;
pub(super) const WRITE_DATA: usize = 3;

pub(crate) type Net = usize;
/// Modules that are not flattened. Each stands for an uninterpreted function of its inputs so many cycles before.
pub(crate) type Cuts<'a> = BTreeMap<&'a str, u32>;

#[derive(Clone, Copy)]
pub(super) enum Driver {
    Constant(bool),
    /// An input port of the top module.
    Input,
    /// An X, or a net that nothing drives.
    Undefined,
    Wire(Net),
    /// The select, and what it gives if set and if clear.
    Choice([Net; 3]),
    Register(Net),
    CompoundCell(usize),
}

/// A cell whose outputs are worked out together.
pub(super) struct CompoundCell<'a> {
    pub cell: &'a Cell,
    pub kind: CompoundKind,
    pub inputs: Vec<(&'a str, Vec<Net>)>,
    pub outputs: Vec<(&'a str, Vec<Net>)>,
}

impl CompoundCell<'_> {
    pub fn output_bits(&self) -> usize {
        self.outputs.iter().map(|port| port.1.len()).sum()
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum CompoundKind {
    Gates,
    Rom,
    Ram,
    /// The module's place among the cuts, and its latency.
    Cut(usize, u32),
}

pub(crate) struct Circuit<'a> {
    pub(super) drivers: Vec<Driver>,
    pub(super) blocks: Vec<CompoundCell<'a>>,
    /// The ports and nets of the top module.
    names: HashMap<&'a str, Vec<Net>>,
    /// Its input ports. Only these take assumptions: a net with a port's name may be any signal.
    inputs: HashMap<&'a str, Vec<Net>>,
    /// What some registers are known to hold where a free run starts.
    pub invariant: Vec<(Net, bool)>,
    /// For some modules that are cut out, the outputs for each value of the inputs. The caller must
    /// have shown that they are.
    pub tables: HashMap<&'a str, Vec<Word>>,
    /// The modules that are cut out and that the caller has shown to pass on no X from their operands.
    pub constants: HashSet<&'a str>,
}

/// A RAM's ports. The word is there on the cycle of its address, since its register is a cell apart.
pub(crate) struct Ram<'a> {
    pub words: usize,
    pub read_address: &'a [Net],
    pub read_data: &'a [Net],
    pub write_enable: &'a [Net],
    pub write_address: &'a [Net],
    pub write_data: &'a [Net],
}

/// The nets of one instance, by Yosys's numbers.
type Scope = HashMap<u32, Net>;

impl<'a> Circuit<'a> {
    /// The error says what is not plain synchronous logic.
    pub fn new(netlist: &'a Netlist, top: &str, cuts: &Cuts) -> Result<Self, String> {
        let (drivers, blocks, names, inputs, invariant, tables, constants) = Default::default();
        let mut circuit = Self { drivers, blocks, names, inputs, invariant, tables, constants };
        let module = netlist.modules.get(top).ok_or(format!("the file has no module `{top}`"))?;
        let mut scope = Scope::new();
        let ports = module.ports.iter().map(|(name, port)| (name, &port.bits));
        for (name, bits) in module.netnames.iter().map(|(name, net)| (name, &net.bits)).chain(ports)
        {
            let nets = circuit.nets(&mut scope, bits);
            circuit.names.insert(name, nets);
        }
        for (name, port) in module.ports.iter().filter(|port| port.1.is_input()) {
            let nets = circuit.nets(&mut scope, &port.bits);
            nets.iter().for_each(|&net| circuit.drivers[net] = Driver::Input);
            circuit.inputs.insert(name, nets);
        }
        let mut pending = vec![(module, scope)];
        while let Some((module, mut scope)) = pending.pop() {
            for cell in module.cells.values() {
                match netlist.modules.get(&cell.r#type) {
                    Some(child) => {
                        match cuts.iter().enumerate().find(|cut| *cut.1.0 == cell.r#type) {
                            Some((index, (_, &latency))) => {
                                let side = |is_input| {
                                    let ports = child.ports.iter().filter(|port| port.0 != "clk");
                                    let ports = ports.filter(|port| port.1.is_input() == is_input);
                                    Vec::from_iter(ports.map(|port| &port.0[..]))
                                };
                                let kind = CompoundKind::Cut(index, latency);
                                circuit.block(&mut scope, cell, kind, &side(true), &side(false));
                            }
                            None => pending.push((child, circuit.connect(&mut scope, cell, child))),
                        }
                    }
                    None => circuit.primitive(&mut scope, cell)?,
                }
                if circuit.drivers.len() > MAX_NETS {
                    return Err(format!("module `{top}` has over {MAX_NETS} nets"));
                }
            }
        }
        match circuit.has_loop() {
            true => Err(format!("module `{top}` has a loop with no register on it")),
            false => Ok(circuit),
        }
    }

    fn nets(&mut self, scope: &mut Scope, signals: &[Signal]) -> Vec<Net> {
        let mut add = |driver| {
            self.drivers.push(driver);
            self.drivers.len() - 1
        };
        let net = |signal: &Signal| match *signal {
            Signal::Net(number) => *scope.entry(number).or_insert_with(|| add(Driver::Undefined)),
            Signal::Constant(digit @ ('0' | '1')) => add(Driver::Constant(digit == '1')),
            Signal::Constant(_) => add(Driver::Undefined),
        };
        signals.iter().map(net).collect()
    }

    /// Gives the scope of a new instance.
    fn connect(&mut self, outer: &mut Scope, cell: &Cell, child: &Module) -> Scope {
        let mut inner = Scope::new();
        for (name, port) in &child.ports {
            let outside = self.nets(outer, cell.port(name));
            let inside = self.nets(&mut inner, &port.bits);
            for (outside, inside) in outside.into_iter().zip(inside) {
                let (from, to) =
                    if port.is_input() { (outside, inside) } else { (inside, outside) };
                self.drivers[to] = Driver::Wire(from);
            }
        }
        inner
    }

    fn primitive(&mut self, scope: &mut Scope, cell: &'a Cell) -> Result<(), String> {
        match &cell.r#type[..] {
            // The subset lets nothing but `clk` be a clock.
            "$dff" if cell.number("CLK_POLARITY") == Some(1) => {
                let [next, held] = ["D", "Q"].map(|port| self.nets(scope, cell.port(port)));
                held.iter()
                    .zip(next)
                    .for_each(|(&held, next)| self.drivers[held] = Driver::Register(next));
            }
            "$mux" => {
                let [select, set, clear, out] =
                    ["S", "B", "A", "Y"].map(|port| self.nets(scope, cell.port(port)));
                for (index, net) in out.into_iter().enumerate() {
                    self.drivers[net] = Driver::Choice([select[0], set[index], clear[index]]);
                }
            }
            _ if cell.is_ram() => {
                self.block(scope, cell, CompoundKind::Ram, &RAM_PORTS, &["RD_DATA"])
            }
            _ if cell.is_rom() => {
                self.block(scope, cell, CompoundKind::Rom, &["RD_ADDR"], &["RD_DATA"])
            }
            kind if cells::KINDS.split(' ').any(|known| known == kind) => {
                self.block(scope, cell, CompoundKind::Gates, &["A", "B", "S"], &["Y"]);
            }
            kind => return Err(format!("a {kind} is not plain logic, a whole ROM or a register")),
        }
        Ok(())
    }

    fn block(
        &mut self,
        scope: &mut Scope,
        cell: &'a Cell,
        kind: CompoundKind,
        inputs: &[&'a str],
        outputs: &[&'a str],
    ) {
        let [inputs, outputs] = [inputs, outputs].map(|ports| {
            Vec::from_iter(ports.iter().map(|&port| (port, self.nets(scope, cell.port(port)))))
        });
        for &net in outputs.iter().flat_map(|port| &port.1) {
            self.drivers[net] = Driver::CompoundCell(self.blocks.len());
        }
        self.blocks.push(CompoundCell { cell, kind, inputs, outputs });
    }

    /// A search in depth over the nets, with the blocks numbered after them.
    fn has_loop(&self) -> bool {
        let nets = self.drivers.len();
        let sources = |vertex: usize| match self.drivers.get(vertex) {
            Some(&Driver::Wire(net)) => vec![net],
            Some(Driver::Choice(nets)) => nets.to_vec(),
            Some(Driver::CompoundCell(index)) => vec![nets + index],
            Some(_) => Vec::new(),
            None => match &self.blocks[vertex - nets] {
                CompoundCell { kind: CompoundKind::Cut(_, 1..), .. } => Vec::new(),
                CompoundCell { kind: CompoundKind::Ram, inputs, .. } => inputs[0].1.clone(),
                block => block.inputs.iter().flat_map(|port| port.1.clone()).collect(),
            },
        };
        let mut is_done = vec![None; nets + self.blocks.len()];
        let mut pending = Vec::from_iter((0..nets).map(|net| (net, false)));
        while let Some((vertex, is_leaving)) = pending.pop() {
            match is_done[vertex] {
                None => {
                    is_done[vertex] = Some(false);
                    pending.push((vertex, true));
                    pending.extend(sources(vertex).into_iter().map(|source| (source, false)));
                }
                Some(false) if !is_leaving => return true,
                Some(_) => is_done[vertex] = Some(true),
            }
        }
        false
    }

    /// A port or net of the top module.
    pub fn named(&self, name: &str) -> Option<&[Net]> {
        self.names.get(name).map(Vec::as_slice)
    }

    /// Each port and net of the top module.
    pub fn names(&self) -> impl Iterator<Item = (&str, &[Net])> {
        self.names.iter().map(|(name, nets)| (*name, &nets[..]))
    }

    pub fn rams(&self) -> Vec<Ram<'_>> {
        let rams = self.blocks.iter().filter(|block| block.kind == CompoundKind::Ram);
        rams.map(|block| Ram {
            words: block.cell.number("SIZE").unwrap_or(0),
            read_address: &block.inputs[READ_ADDRESS].1,
            read_data: &block.outputs[0].1,
            write_enable: &block.inputs[WRITE_ENABLE].1,
            write_address: &block.inputs[WRITE_ADDRESS].1,
            write_data: &block.inputs[WRITE_DATA].1,
        })
        .collect()
    }

    /// An input port of the top module, or nothing if it has none of this name.
    pub(super) fn input(&self, port: &str) -> &[Net] {
        self.inputs.get(port).map_or(&[], Vec::as_slice)
    }

    pub fn registers(&self) -> Vec<Net> {
        (0..self.drivers.len())
            .filter(|&net| matches!(self.drivers[net], Driver::Register(_)))
            .collect()
    }

    /// The module and the ports of each instance that is cut out.
    pub fn cut_ports(&self) -> Vec<(&str, HashMap<&str, &[Net]>)> {
        let cuts = self.blocks.iter().filter(|block| matches!(block.kind, CompoundKind::Cut(..)));
        cuts.map(|block| {
            (
                &block.cell.r#type[..],
                block
                    .inputs
                    .iter()
                    .chain(&block.outputs)
                    .map(|(name, nets)| (*name, &nets[..]))
                    .collect(),
            )
        })
        .collect()
    }
}

//! Turns a pipeline into a circuit: a module in which every register, valid bit and control is a cell.

use super::cell::{CellKind, Update};
use super::ram_delays::{RamDelay, Read};
use super::state::{RESET, Register, VALID};
use super::{Bit, Bus, Controls, Module, Pipeline};
use crate::support::identifier::{FIXED_PORTS, Names};
use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::rc::Rc;

/// The widest vector that the standard obliges tools to handle.
pub(crate) const MAX_VECTOR_BITS: u32 = 1 << 16;

impl Pipeline {
    /// The circuit, with `rst`, `in_valid` and `out_valid`. With `stallable`, every register also
    /// waits for the input `enable`.
    pub fn circuit(&self, stallable: bool) -> Module {
        Lowering::new(self, stallable, true, &mut HashMap::new()).finish()
    }

    /// The circuit with no valid bits and no reset. `circuits` has the children that others have lowered.
    pub(super) fn inner_circuit(&self, stallable: bool, circuits: &mut Circuits) -> Module {
        Lowering::new(self, stallable, false, circuits).finish()
    }
}

/// The circuits of the modules that are instantiated, by name.
pub(super) type Circuits = HashMap<String, Rc<Module>>;

/// One register, or delay line, of those that carry bits `low..=high` of a signal.
#[derive(Default)]
struct Copy {
    name: String,
    /// That of the shift register behind it, if `depth` is above 1.
    line_name: String,
    low: u32,
    high: u32,
    /// Cycles since the cell's output had the value that is read here.
    delay: u32,
    depth: u32,
    /// Set if it is in block RAM.
    in_ram: Option<RamDelay>,
    /// Empty until its cell is made.
    bits: Bus,
}

/// Part of a cell's output that has a name of its own.
struct Signal {
    /// Its lowest bit in the cell's output.
    start: u32,
    /// The signal itself, and then its delayed copies in order.
    copies: Vec<Copy>,
}

struct Lowering<'a> {
    pipeline: &'a Pipeline,
    circuits: &'a mut Circuits,
    m: Module,
    /// The signals of each cell of the datapath.
    signals: Vec<Vec<Signal>>,
    controls: Controls,
    /// Whether each stage holds an operation, in the top module.
    valid: Bus,
    valid_register: Option<super::state::ValidBits>,
    /// The datapath's own registers, from their cell until their update.
    open: HashMap<usize, Register>,
}

impl<'a> Lowering<'a> {
    fn new(
        pipeline: &'a Pipeline,
        stallable: bool,
        is_top: bool,
        circuits: &'a mut Circuits,
    ) -> Self {
        let source = &pipeline.module;
        let mut m = Module::new(&source.name, &source.purpose, source.technology);
        let mut port = |name, exists: bool, otherwise| {
            if exists { m.input(name, 1).bit(0) } else { otherwise }
        };
        let reset = port(RESET, is_top, Bit::ZERO);
        let enable = port("enable", stallable && pipeline.latency > 0, Bit::ONE);
        let in_valid = port(VALID, is_top, Bit::ZERO);
        let (signals, controls) = (plan_copies(pipeline), Controls { reset, enable });
        let mut lowering = Self {
            pipeline,
            circuits,
            m,
            signals,
            controls,
            valid: in_valid.into(),
            valid_register: None,
            open: HashMap::new(),
        };
        for (index, cell) in
            source.cells.iter().enumerate().filter(|(_, cell)| matches!(cell.kind, CellKind::Input))
        {
            lowering.signals[index][0].copies[0].bits = match &cell.name[..] {
                RESET if is_top => reset.into(),
                VALID if is_top => in_valid.into(),
                name => lowering.m.input(name, cell.width),
            };
        }
        if is_top {
            lowering.m.section(
                "Whether each stage holds an operation. Reset clears only these: data with none \
                 means nothing.",
            );
            let last = source.last_beat.map_or(Bit::ONE, |last| lowering.read(last, 0));
            let ends = lowering.m.boolean("ends_operation", in_valid & last);
            let register = lowering.m.valid_bits(ends, pipeline.latency);
            lowering.valid = register.stages.clone();
            lowering.valid_register = Some(register);
        }
        for child in pipeline.children.values() {
            if !lowering.circuits.contains_key(&child.module.name) {
                let circuit = Lowering::new(child, stallable, false, lowering.circuits).finish();
                lowering.circuits.insert(child.module.name.clone(), Rc::new(circuit));
            }
        }
        lowering
    }

    fn finish(mut self) -> Module {
        let pipeline = self.pipeline;
        let mut stages = vec![(Vec::new(), Vec::new()); pipeline.latency as usize + 1];
        for (cell, signals) in
            self.signals.iter().enumerate().filter(|(cell, _)| pipeline.live[*cell])
        {
            stages[pipeline.stages[cell] as usize].0.push(cell);
            for (signal, Signal { copies, .. }) in signals.iter().enumerate() {
                for (index, from) in copies[..copies.len() - 1].iter().enumerate() {
                    stages[(pipeline.ready_stage(cell) + from.delay) as usize].1.push([
                        cell,
                        signal,
                        index + 1,
                    ]);
                }
            }
        }
        if let Some(register) = self.valid_register.take() {
            self.m.shift(register, self.controls);
            self.m.output("out_valid", self.valid.top().into());
        }
        for (stage, (cells, copies)) in (0..).zip(stages) {
            self.m.section(&format!("Stage {}", stage + 1));
            cells.into_iter().for_each(|cell| self.place(cell, stage));
            self.end_stage(&copies);
        }
        for (name, bus) in &pipeline.module.outputs {
            let bus = bus.bits().map(|bit| self.read(bit, pipeline.latency)).collect();
            self.m.output(name, bus);
        }
        self.m
    }

    /// `bit` as seen from `stage`.
    fn read(&self, bit: Bit, stage: u32) -> Bit {
        let Bit::Output { cell, index } = bit else { return bit };
        let mut signals = self.signals[cell].iter();
        let Signal { start, copies } =
            signals.rfind(|signal| signal.start <= index).expect("the first starts at 0");
        let delay = stage - self.pipeline.ready_stage(cell);
        let copy = &copies[copies.partition_point(|copy| copy.delay < delay)];
        copy.bits.bit(index - start - copy.low)
    }

    fn place(&mut self, index: usize, stage: u32) {
        let cell = &self.pipeline.module.cells[index];
        let name = self.signals[index][0].copies[0].name.clone();
        let mut kind = cell.kind.with_inputs(&|bit| self.read(bit, stage));
        match &mut kind {
            CellKind::Input => return,
            CellKind::Register { .. } => {
                let register = self.m.register(&name, cell.width);
                self.signals[index][0].copies[0].bits = register.held.clone();
                self.open.insert(index, register);
                return;
            }
            CellKind::Update(Update { register, next, controls }) => {
                let register = self.open.remove(register).expect("a register precedes its update");
                self.signals[index][0].copies[0].bits = register.held.clone();
                let enable = self
                    .m
                    .boolean(&format!("{name}_enable"), controls.enable & self.controls.enable);
                self.m.update(register, next, Controls { enable, ..*controls });
                return;
            }
            CellKind::Rom { enable, in_block_ram: true, .. } => *enable = self.controls.enable,
            CellKind::Instance { module, inputs } => {
                let circuit = self.circuits[&module.name].clone();
                if circuit.inputs().len() > inputs.len() {
                    inputs.insert(0, self.controls.enable.into());
                }
                *module = circuit;
            }
            _ => {}
        }
        let bits = self.m.push(&name, cell.width, kind);
        for signal in &mut self.signals[index] {
            signal.copies[0].bits = bits.without_low(signal.start);
        }
        self.m.note(cell.note.clone());
        if self.pipeline.timings[index].registers > 0 {
            self.m.last_cell().remark =
                format!("ready in stage {}", self.pipeline.ready_stage(index) + 1);
        }
    }

    /// Makes the registers that end a stage. Each is the index of a cell, its signal and the copy.
    fn end_stage(&mut self, copies: &[[usize; 3]]) {
        let is_in_ram = |&[cell, signal, index]: &[usize; 3]| {
            self.signals[cell][signal].copies[index].in_ram.is_some()
        };
        let (in_ram, copies): (Vec<_>, Vec<_>) = copies.iter().copied().partition(is_in_ram);
        in_ram.into_iter().for_each(|copy| self.delay_in_ram(copy));
        let declare = |&[cell, signal, index]: &[usize; 3]| {
            let copy = &mut self.signals[cell][signal].copies[index];
            let name = if copy.depth == 1 { &copy.name } else { &copy.line_name };
            let register = self.m.delay_line(name, copy.high - copy.low + 1, copy.depth);
            copy.bits = if copy.depth == 1 {
                register.held.clone()
            } else {
                self.m.wire(&copy.name, &register.held)
            };
            self.m.last_cell().first_bit = copy.low;
            register
        };
        let registers: Vec<Register> = copies.iter().map(declare).collect();
        for (&[cell, signal, index], register) in copies.iter().zip(registers) {
            let [from, to] =
                [index - 1, index].map(|index| &self.signals[cell][signal].copies[index]);
            let next = from.bits.without_low(to.low - from.low);
            self.m.update(register, &next, Controls { reset: Bit::ZERO, ..self.controls });
        }
    }

    /// The bits that do not fill a block go through flip-flops beside it, and those that nothing needs are zero.
    fn delay_in_ram(&mut self, [cell, signal, index]: [usize; 3]) {
        let Signal { start, copies } = &mut self.signals[cell][signal];
        let (from, to) = (&copies[index - 1], &copies[index]);
        let RamDelay { stored, shifted, depth, .. } = to.in_ram.as_ref().expect("it is in RAM");
        let gathered = |bits: &[u32]| {
            Bus::from_iter(bits.iter().map(|bit| from.bits.bit(bit - *start - from.low)))
        };
        let delayed = self.m.wait(
            &to.name,
            [gathered(stored), gathered(shifted)],
            *depth,
            self.controls.enable,
        );
        let mut bits = Bit::ZERO.repeat(to.high - to.low + 1);
        for (place, bit) in stored.iter().chain(shifted).zip(delayed.bits()) {
            bits.0[(place - *start - to.low) as usize] = bit;
        }
        let bits = self.m.wire(&to.name, &bits);
        self.m.last_cell().first_bit = to.low;
        copies[index].bits = bits;
    }
}

/// Names each live cell's signals, and the registers that carry them to their last readers.
fn plan_copies(pipeline: &Pipeline) -> Vec<Vec<Signal>> {
    let module = &pipeline.module;
    let ports = [module.inputs(), module.outputs()].concat();
    let ports = ports.iter().map(|port| port.0.as_str());
    let mut names = Names::avoiding(ports.chain(FIXED_PORTS).chain([module.name.as_str()]));
    let mut signals: Vec<Vec<Signal>> = Vec::new();
    for (index, (cell, reads)) in module.cells.iter().zip(pipeline.reads()).enumerate() {
        let name = match &cell.kind {
            _ if !pipeline.live[index] => String::new(),
            CellKind::Input => cell.name.clone(),
            CellKind::Update(update) => signals[update.register][0].copies[0].name.clone(),
            _ => names.fresh(&cell.name),
        };
        let signal = |(own_name, bits): (String, Range<u32>)| {
            let own = reads.iter().filter(|read| bits.contains(&read.bit));
            let reads = own.map(|&Read { bit, delay, .. }| (bit - bits.start, delay));
            let is_own = |delay: &&RamDelay| delay.cell == index && bits.contains(&delay.stored[0]);
            let in_ram = Vec::from_iter(pipeline.ram_delays.iter().filter(is_own));
            Signal { start: bits.start, copies: chain(&own_name, reads, &in_ram, &mut names) }
        };
        let mut own = Vec::from_iter(cell.signals(&name).into_iter().map(signal));
        own[0].copies[0].name = name;
        signals.push(own);
    }
    signals
}

/// A signal, and one copy for each delay at which it is read. `reads` has each bit and its delay.
fn chain(
    name: &str,
    reads: impl Iterator<Item = (u32, u32)>,
    in_ram: &[&RamDelay],
    names: &mut Names,
) -> Vec<Copy> {
    let mut taps = BTreeMap::<u32, (u32, u32)>::new();
    for (bit, delay) in reads {
        let (low, high) = taps.entry(delay).or_insert((bit, bit));
        (*low, *high) = (bit.min(*low), bit.max(*high));
    }
    let mut carried = (u32::MAX, 0);
    for end in in_ram.iter().flat_map(|line| [line.start, line.start + line.depth]) {
        taps.entry(end).or_insert(carried);
    }
    for span in taps.values_mut().rev() {
        carried = (carried.0.min(span.0), carried.1.max(span.1));
        *span = carried;
    }
    let (mut copies, mut delay) = (vec![Copy::default()], 0);
    for (tap, (low, high)) in taps {
        while delay < tap {
            let depth = (tap - delay).min(MAX_VECTOR_BITS / (high - low + 1)).max(1);
            let line_name = if depth == 1 {
                String::new()
            } else {
                names.fresh(&format!("{name}_q{}_to_q{}", delay + 1, delay + depth))
            };
            let in_ram = in_ram.iter().find(|line| line.start == delay).map(|&line| line.clone());
            delay += depth;
            let name = names.fresh(&if delay == 1 {
                format!("{name}_q")
            } else {
                format!("{name}_q{delay}")
            });
            copies.push(Copy {
                name,
                line_name,
                low,
                high,
                delay,
                depth,
                in_ram,
                bits: Bus::default(),
            });
        }
    }
    copies
}

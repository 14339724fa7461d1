//! Prints one circuit, cell by cell.

use super::hierarchy::Printed;
use super::nets::{Net, Nets, operator};
use super::rom::Rom;
use super::{INPUT, OUTPUT, indented_comment, instance, module_head, port, statement, wrapped};
use crate::design::RomStyle;
use crate::netlist::cell::{CellKind, Update};
use crate::netlist::{Bit, Bus, Controls, Module};
use crate::support::identifier::part_name;

/// The module's text. The modules of its ROMs and RAMs go to `memories`.
pub(super) fn module(
    module: &Module,
    style: RomStyle,
    printed: &mut Printed,
    memories: &mut String,
) -> String {
    let live = module.live_cells();
    let mut printer = Printer { module, nets: Nets::new(module, &live), style, printed, memories };

    let mut ports = Vec::from_iter(module.is_clocked().then(|| port(INPUT, "clk", 1)));
    ports.extend(module.inputs().into_iter().map(|(name, width)| (INPUT, name, width)));
    ports.extend(module.outputs().into_iter().map(|(name, width)| (OUTPUT, name, width)));
    ports.sort_by_key(|port| module.port_order.iter().position(|name| *name == port.1));

    let mut text = module_head(&module.name, &module.purpose, &ports);
    let ends = module.sections.iter().map(|section| section.0).chain([module.cells.len()]);
    let starts = [(0, "")]
        .into_iter()
        .chain(module.sections.iter().map(|(start, title)| (*start, &title[..])));
    for ((start, title), end) in starts.zip(ends) {
        let cells: Vec<usize> = (start..end).filter(|&cell| live[cell]).collect();
        let section = printer.section(&cells);
        if !section.is_empty() {
            text += &format!("\n{}{section}", indented_comment(title));
        }
    }
    text.push('\n');
    for (name, bus) in &module.outputs {
        text += &statement(&format!("assign {name} = {};", printer.nets.bus(bus)));
    }
    text + &printer.unused() + "endmodule\n"
}

/// It is never wrapped, so no line of it can start with a user's name.
fn indented_line(note: &str) -> String {
    if note.is_empty() { String::new() } else { format!("  // {note}\n") }
}

struct Printer<'a> {
    module: &'a Module,
    nets: Nets,
    style: RomStyle,
    printed: &'a mut Printed,
    memories: &'a mut String,
}

impl Printer<'_> {
    /// Updates that follow one another share a block if they share their controls and have no reset.
    fn section(&mut self, cells: &[usize]) -> String {
        let module = self.module;
        let update = |cell: &usize| {
            if let CellKind::Update(update) = &module.cells[*cell].kind {
                Some(update)
            } else {
                None
            }
        };
        let is_wire = |update: &&Update| {
            matches!(module.cells[update.register].kind, CellKind::Register { depth: 0 })
        };
        let controls = |cell: &usize| {
            update(cell).filter(|update| !is_wire(update)).map(|update| update.controls)
        };
        let shares_block = |a: &usize, b: &usize| {
            controls(a).is_some_and(|controls| controls.reset == Bit::ZERO)
                && controls(a) == controls(b)
        };
        let print = |run: &[usize]| match controls(&run[0]) {
            Some(controls) => self.block(controls, run.iter().filter_map(update)),
            None => indented_line(&module.cells[run[0]].note) + &self.cell(run[0]),
        };
        cells.chunk_by(shares_block).map(print).collect()
    }

    fn block<'u>(&self, controls: Controls, updates: impl Iterator<Item = &'u Update>) -> String {
        let condition = |bit| {
            if bit == Bit::ONE { String::new() } else { format!(" if ({})", self.nets.bit(bit)) }
        };
        let line = |text: String| wrapped(&text, "    ", "        ") + "\n";
        let assignment = |update: &Update| {
            let net = &self.nets.all[update.register][0];
            let assignment =
                format!("{} <= {};", net.name, net.shifted_in(self.nets.bus(&update.next)));
            if controls.reset == Bit::ZERO {
                return line(assignment);
            }
            line(format!(
                "if ({}) {} <= {}'d0;",
                self.nets.bit(controls.reset),
                net.name,
                update.next.width()
            )) + &line(format!("else{} {assignment}", condition(controls.enable)))
        };
        let enable = if controls.reset == Bit::ZERO { controls.enable } else { Bit::ONE };
        let assignments: String = updates.map(assignment).collect();
        format!("  always @(posedge clk){} begin\n{assignments}  end\n", condition(enable))
    }

    fn cell(&mut self, index: usize) -> String {
        let (cell, nets) = (&self.module.cells[index], &self.nets);
        if let CellKind::Update(Update { register, next, .. }) = &cell.kind {
            return statement(&format!(
                "assign {} = {};",
                nets.all[*register][0].name,
                nets.bus(next)
            ));
        }
        let net = &nets.all[index][0];
        let bus = |bus: &Bus| nets.bus(bus);
        let added = |terms: &[Bus]| {
            let nonzero = terms.iter().filter(|term| term.bits().any(|bit| bit != Bit::ZERO));
            nonzero.map(bus).collect::<Vec<_>>().join(" + ")
        };
        let value = match &cell.kind {
            CellKind::Input | CellKind::Update(_) => return String::new(),
            CellKind::Register { depth: 0 } => {
                return format!("  wire {}{};\n", net.range(), net.name);
            }
            CellKind::Ram { ports, in_block_ram } => {
                let name = part_name(&self.module.name, &format!("{}_ram", net.name));
                let text =
                    super::ram(&name, ports.write_address.width(), cell.width, *in_block_ram);
                let name = self.printed.memory(&name, &text, self.memories);
                let signals = [
                    ("write", nets.bit(ports.write)),
                    ("write_address", bus(&ports.write_address)),
                    ("x", bus(&ports.x)),
                    ("read", nets.bit(ports.read)),
                    ("read_address", bus(&ports.read_address)),
                    ("word", net.name.clone()),
                ];
                return self.instance(
                    index,
                    &name,
                    true,
                    signals.map(|(port, signal)| (port.into(), signal)).into(),
                );
            }
            CellKind::RamDelay { x, depth, enable } => {
                let name = part_name(&self.module.name, &format!("{}_delay", net.name));
                let text = super::ram_delay(&name, *depth, cell.width);
                let name = self.printed.memory(&name, &text, self.memories);
                let signals =
                    [("enable", nets.bit(*enable)), ("x", bus(x)), ("delayed", net.name.clone())];
                return self.instance(
                    index,
                    &name,
                    true,
                    signals.map(|(port, signal)| (port.into(), signal)).into(),
                );
            }
            CellKind::Register { .. } => return format!("  reg  {}{};\n", net.range(), net.name),
            CellKind::Wire(a) => bus(a),
            CellKind::Boolean(test) => nets.boolean(test, None),
            CellKind::Not(a) => format!("~{}", bus(a)),
            CellKind::Bitwise(gate, a, b) => format!("{} {} {}", bus(a), operator(*gate), bus(b)),
            CellKind::OneOf(choices) => {
                let gated = |(select, value): &(Bit, Bus)| {
                    format!("({} & {})", bus(&select.repeat(cell.width)), bus(value))
                };
                choices.iter().map(gated).collect::<Vec<_>>().join(" | ")
            }
            CellKind::Sum(terms) => added(terms),
            CellKind::Mux { select, set, clear } => {
                format!("{} ? {} : {}", nets.bit(*select), bus(set), bus(clear))
            }
            CellKind::Add { a, b, carry } => {
                added(&[a.clone(), b.clone(), Bus::from(*carry).resized(cell.width)])
            }
            CellKind::Greater(a, b) => format!("{} > {}", bus(a), bus(b)),
            CellKind::Multiply { a, a_signed, b } => {
                let (a, b) = (bus(&a.extended(cell.width, *a_signed)), bus(&b.resized(cell.width)));
                if *a_signed {
                    format!("$unsigned($signed({a}) * $signed({b}))")
                } else {
                    format!("{a} * {b}")
                }
            }
            CellKind::Multiple { twice, digit } => {
                let once = bus(&twice.extended(cell.width + 1, true).without_low(1));
                let high = nets.bit(digit.top());
                let low = nets.bit(digit.bit(0));
                let zero = bus(&Bit::ZERO.repeat(cell.width));
                match digit.bit(0) {
                    Bit::ZERO => format!("{high} ? {once} : ~{once}"),
                    _ => format!(
                        "{high} ? ({low} ? {} : {once}) : ({low} ? {zero} : ~{once})",
                        bus(twice)
                    ),
                }
            }
            CellKind::Rom { address, words, in_block_ram, enable } => {
                let name = part_name(&self.module.name, &format!("{}_rom", net.name));
                let stallable = *enable != Bit::ONE;
                let rom =
                    Rom { name: &name, address_bits: address.width(), width: cell.width, words };
                let text = match in_block_ram {
                    true => rom.in_block_ram(stallable, self.style, &self.module.technology.costs),
                    false => rom.in_logic(address.bits().all(|bit| self.module.is_held(bit))),
                };
                let name = self.printed.memory(&name, &text, self.memories);
                let mut connections =
                    Vec::from_iter(stallable.then(|| ("enable".into(), nets.bit(*enable))));
                connections
                    .extend([("address".into(), bus(address)), ("word".into(), net.name.clone())]);
                return self.instance(index, &name, *in_block_ram, connections);
            }
            CellKind::Instance { module, inputs } => {
                let names = module.inputs().into_iter().map(|port| port.0);
                let mut connections: Vec<(String, String)> =
                    names.zip(inputs.iter().map(bus)).collect();
                let outputs = module.outputs().into_iter().zip(&nets.all[index]);
                connections.extend(outputs.map(|((port, _), net)| (port, net.name.clone())));
                return self.instance(
                    index,
                    &self.printed.name_for(module),
                    module.is_clocked(),
                    connections,
                );
            }
        };
        statement(&format!("wire {}{} = {value};", net.range(), net.name))
    }

    /// The wires of cell `index`, and the instance that drives them.
    fn instance(
        &mut self,
        index: usize,
        module: &str,
        is_clocked: bool,
        mut connections: Vec<(String, String)>,
    ) -> String {
        if is_clocked {
            connections.insert(0, ("clk".into(), "clk".into()));
        }
        let (cell, nets) = (&self.module.cells[index], &self.nets.all[index]);
        let mut remark = match &cell.remark[..] {
            "" => String::new(),
            remark => format!("  // {remark}"),
        };
        let wire = |net: &Net| {
            format!("  wire {}{};{}\n", net.range(), net.name, std::mem::take(&mut remark))
        };
        let wires: String = nets.iter().map(wire).collect();
        let name = self
            .nets
            .names
            .fresh(&format!("u_{}", if nets.len() == 1 { &nets[0].name } else { &cell.name }));
        wires + &instance(module, &name, &connections)
    }

    fn unused(&mut self) -> String {
        let parts: Vec<String> = self.nets.all.iter().flatten().flat_map(Net::unread).collect();
        if parts.is_empty() {
            return String::new();
        }
        let name = self.nets.names.fresh("unused");
        "\n  // Bits that are dropped on purpose.\n".to_owned()
            + &statement(&format!("wire {name} = &{{1'b0, {}}};", parts.join(", ")))
    }
}

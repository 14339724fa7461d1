//! X propagation: which bits a four-valued simulator may show as X.
//!
//! Each net has a mask beside its value, as in gate-level information flow tracking. Where the mask
//! is clear, the simulator has the net's two-valued value, whichever values stand for the Xs. The
//! rules are at least as pessimistic as Verilog's, so `u ^ u` is X if `u` is. An `if` or a `case` on an
//! X silently takes one branch there, and here it gives X.

use super::circuit::{CompoundCell, CompoundKind, Driver};
use super::run::Needs;
use super::{Bit, Net, Run, Word, constant, extended};

impl Run<'_> {
    /// Lets an input port be X on one cycle. All others are 0 or 1.
    pub fn set_x(&mut self, port: &str, cycle: u32) {
        self.masks.extend(self.circuit.input(port).iter().map(|&net| ((net, cycle), Bit::ONE)));
    }

    /// Makes every register X at the start, as a simulator does.
    #[cfg(test)]
    pub fn at_power_up(mut self) -> Self {
        self.masks.extend(self.circuit.registers().into_iter().map(|net| ((net, 0), Bit::ONE)));
        self.cleared()
    }

    /// Whether no bit of these ports is X.
    pub fn is_known(&mut self, ports: &[&str], cycle: u32) -> Bit {
        let named = |port: &&str| self.circuit.named(port).expect("the ports were checked");
        self.are_known(&Vec::from_iter(ports.iter().flat_map(named).copied()), cycle)
    }

    pub fn are_known(&mut self, nets: &[Net], cycle: u32) -> Bit {
        self.g.is_zero(&self.x_mask(nets, cycle))
    }

    /// For each net, whether it may be X. Any register may be at the start.
    pub fn x_mask(&mut self, nets: &[Net], cycle: u32) -> Word {
        let mut pending: Needs = nets.iter().map(|&net| (net, cycle)).collect();
        while let Some(&(net, cycle)) = pending.last() {
            match self.mask_of_net(net, cycle) {
                Ok(mask) => drop((self.masks.insert((net, cycle), mask), pending.pop())),
                Err(needs) => pending.extend(needs),
            }
        }
        self.masks_so_far(nets, cycle).expect("they were just worked out")
    }

    fn masks_so_far(&self, nets: &[Net], cycle: u32) -> Result<Word, Needs> {
        super::run::look_up(&self.masks, nets, cycle)
    }

    fn mask_of_net(&mut self, net: Net, cycle: u32) -> Result<Bit, Needs> {
        if let Some(&mask) = self.masks.get(&(net, cycle)) {
            return Ok(mask);
        }
        let (g, circuit) = (self.g, self.circuit);
        Ok(match circuit.drivers[net] {
            Driver::Constant(_) | Driver::Input => Bit::ZERO,
            Driver::Undefined => Bit::ONE,
            Driver::Wire(source) => self.masks_so_far(&[source], cycle)?[0],
            Driver::Register(next) if cycle > 0 => self.masks_so_far(&[next], cycle - 1)?[0],
            Driver::Register(_) => g.uninterpreted(("X in register", net, 0), Word::new(), 1)[0],
            Driver::Choice(nets) => self.mask_of_choice(nets, cycle)?,
            Driver::CompoundCell(index) => {
                let block = &circuit.blocks[index];
                let masks = self.masks_of_block(index, block, cycle)?;
                let nets = block.outputs.iter().flat_map(|port| &port.1);
                self.masks.extend(nets.map(|&net| (net, cycle)).zip(masks));
                self.masks[&(net, cycle)]
            }
        })
    }

    fn mask_of_choice(&mut self, [select, set, clear]: [Net; 3], cycle: u32) -> Result<Bit, Needs> {
        let (g, select_is_x) = (self.g, self.masks_so_far(&[select], cycle)?[0]);
        let is_set = self.read_nets(&[select], cycle)[0];
        if let (Bit::ZERO, Some(is_set)) = (select_is_x, is_set.value()) {
            return Ok(self.masks_so_far(&[if is_set { set } else { clear }], cycle)?[0]);
        }
        let arms = self.masks_so_far(&[set, clear], cycle)?;
        // Equal arms do not help: an `always @*` on an address that stays X never runs.
        Ok(g.or(select_is_x, g.pick(is_set, arms[0], arms[1])))
    }

    fn masks_of_block(
        &mut self,
        index: usize,
        block: &CompoundCell,
        cycle: u32,
    ) -> Result<Word, Needs> {
        let (g, width) = (self.g, block.output_bits());
        let is_all_x = match block.kind {
            CompoundKind::Gates => return self.masks_of_gates(block, cycle),
            CompoundKind::Ram => return Ok(self.ram_masks(index, block, cycle)),
            CompoundKind::Rom => {
                let (address, words) = (&block.inputs[0].1, block.cell.bits("INIT").len() / width);
                let is_x = g.any(self.masks_so_far(address, cycle)?);
                let size = constant(words as i64, 32);
                g.or(is_x, !g.less(&self.read_nets(address, cycle), &size, false))
            }
            // The module's own proof shows that known inputs give known outputs.
            CompoundKind::Cut(_, latency) => {
                let Some(start) = cycle.checked_sub(latency) else {
                    return Ok(g.uninterpreted(("X in flight", index, cycle), Word::new(), width));
                };
                let mut causes = Word::new();
                let is_constant = self.circuit.constants.contains(&block.cell.r#type[..]);
                let is_read = |port: &&(&str, _)| !is_constant || port.0 == "enable";
                for (name, nets) in block.inputs.iter().filter(is_read) {
                    let is_enable = *name == "enable";
                    for cycle in start..=if is_enable { cycle } else { start } {
                        causes.extend(self.masks_so_far(nets, cycle)?);
                        causes.extend(is_enable.then(|| !self.read_nets(nets, cycle)[0]));
                    }
                }
                g.any(causes)
            }
        };
        Ok(vec![is_all_x; width])
    }

    fn masks_of_gates(&mut self, block: &CompoundCell, cycle: u32) -> Result<Word, Needs> {
        let (g, cell, width) = (self.g, block.cell, block.output_bits());
        let mask = |port: usize| self.masks_so_far(&block.inputs[port].1, cycle);
        let (a_mask, b_mask) = (mask(0)?, mask(1)?);
        let has_x = g.any([&a_mask[..], &b_mask, &mask(2)?].concat());
        if has_x == Bit::ZERO {
            return Ok(constant(0, width));
        }
        let [a_signed, b_signed] = cell.signs();
        let widened = |word: &[Bit]| extended(word, width, a_signed && b_signed);
        let mut values = || [0, 1].map(|port| self.read_nets(&block.inputs[port].1, cycle));
        // An AND with a known 0, or an OR with a known 1, is known.
        let gate = |is_or: bool, (a, a_is_x): (Bit, Bit), (b, b_is_x): (Bit, Bit)| {
            let is_open = |bit: Bit, is_x| g.or(is_x, bit.flipped_if(is_or));
            g.all([g.or(a_is_x, b_is_x), is_open(a, a_is_x), is_open(b, b_is_x)])
        };
        Ok(match &cell.r#type[..] {
            "$pos" | "$not" => extended(&a_mask, width, a_signed),
            "$xor" | "$xnor" => widened(&a_mask)
                .into_iter()
                .zip(widened(&b_mask))
                .map(|(a, b)| g.or(a, b))
                .collect(),
            kind @ ("$and" | "$or") => {
                let [a, b] = values();
                let bits = |word, mask| widened(word).into_iter().zip(widened(mask));
                let pairs = bits(&a, &a_mask).zip(bits(&b, &b_mask));
                pairs.map(|(a, b)| gate(kind == "$or", a, b)).collect()
            }
            kind @ ("$logic_and" | "$logic_or") => {
                let [a, b] = values();
                let truth = |word: &[Bit], mask: &[Bit]| (!g.is_zero(word), !g.is_zero(mask));
                let is_x = gate(kind == "$logic_or", truth(&a, &a_mask), truth(&b, &b_mask));
                extended(&[is_x], width, false)
            }
            _ => vec![has_x; width],
        })
    }
}

//! The controller: a phase counter that never stops, and a program with a word for each phase.

mod counter;
mod nanocode;
mod program;

pub(super) use counter::successor;

use crate::netlist::{Bit, Bus, Controls, Module, Register};
use counter::Counting;
use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

/// The phases in which a signal is not zero, in order, and its value in each.
type Values = Rc<[(u32, u64)]>;

/// An output of the program.
struct Signal {
    name: String,
    wire: Register,
    values: Values,
}

pub(super) struct Sequencer {
    pub interval: u32,
    /// `rst`, and the enable of a stream.
    pub controls: Controls,
    signals: Vec<Signal>,
    /// What starts in each phase, for the comments on the program.
    actions: HashMap<u32, Vec<String>>,
    made: HashMap<(String, Values), Bus>,
}

impl Sequencer {
    pub fn new(interval: u32, controls: Controls) -> Self {
        let (signals, actions, made) = Default::default();
        Self { interval, controls, signals, actions, made }
    }

    pub fn describe(&mut self, time: u32, action: String) {
        self.actions.entry(time % self.interval).or_default().push(action);
    }

    /// A field with these values at these times, and any value at others.
    pub fn field(&mut self, m: &mut Module, name: &str, width: u32, values: &[(u32, u64)]) -> Bus {
        if values.iter().all(|value| value.1 == values[0].1) {
            return Bus::of_bits(values[0].1.into(), width);
        }
        match Counting::of(&self.by_phase(values), width) {
            Some(counting) => counting.build(m, self, name),
            None => self.stored(m, name, width, values),
        }
    }

    /// A bit that is set at these times, and only then.
    pub fn strobe(
        &mut self,
        m: &mut Module,
        name: &str,
        times: impl IntoIterator<Item = u32>,
    ) -> Bit {
        let values = Vec::from_iter(times.into_iter().map(|time| (time, 1)));
        match values[..] {
            [(time, _)] => self.stored(m, &format!("at_phase{}", time % self.interval), 1, &values),
            _ => self.stored(m, name, 1, &values),
        }
        .bit(0)
    }

    pub fn at(&mut self, m: &mut Module, time: u32) -> Bit {
        self.strobe(m, "", [time])
    }

    /// For a register that loads with `strobe`, and that no reset clears.
    pub fn loading(&self, m: &mut Module, name: &str, strobe: Bit) -> Controls {
        Controls {
            reset: Bit::ZERO,
            enable: m.boolean(&format!("{name}_enable"), strobe & self.controls.enable),
        }
    }

    fn by_phase(&self, values: &[(u32, u64)]) -> Vec<(u32, u64)> {
        let phased = values.iter().map(|&(time, value)| (time % self.interval, value));
        Vec::from_iter(BTreeMap::from_iter(phased))
    }

    fn stored(&mut self, m: &mut Module, name: &str, width: u32, values: &[(u32, u64)]) -> Bus {
        let values = Values::from_iter(self.by_phase(values).into_iter().filter(|own| own.1 != 0));
        let first = values.first().map_or(0, |own| own.1);
        let fills_interval = values.is_empty() || values.len() == self.interval as usize;
        if fills_interval && values.iter().all(|own| own.1 == first) {
            return Bus::of_bits(first.into(), width);
        }
        let signal = || {
            let wire = m.forward(name, width);
            let bits = wire.held.clone();
            self.signals.push(Signal { name: name.into(), wire, values: values.clone() });
            bits
        };
        self.made.entry((name.into(), values.clone())).or_insert_with(signal).clone()
    }
}

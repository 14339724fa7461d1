//! Follows each operation through the circuit with a valid bit, and hands over its outputs.

use super::Builder;
use crate::netlist::{Bit, Bus, Controls};

impl Builder<'_> {
    /// `last` is the port `in_last`, if there are sums.
    pub(super) fn valid_bits(&mut self, last: Option<&Bus>) {
        self.m.section("Whether each interval holds an operation. One is taken in phase 0.");
        let (end, reset) = (self.cx.end, self.sequencer.controls.reset);
        let begins = self.sequencer.at(&mut self.m, 0);
        if end > 0 {
            let register =
                self.m.valid_bits(self.valid.bit(0), end.div_ceil(self.sequencer.interval));
            let controls =
                Controls { reset, ..self.sequencer.loading(&mut self.m, "valid_q", begins) };
            self.valid = register.stages.clone();
            self.m.shift(register, controls);
        }
        if let Some(last) = last {
            let is_taken = self.valid_at(0);
            let controls =
                Controls { reset, ..self.sequencer.loading(&mut self.m, "continues", is_taken) };
            let continues = self.m.continues_until(last.bit(0), controls);
            self.continues = self.keep("continues", &continues.into(), 0, &Vec::from_iter(0..=end));
        }
    }

    /// Whether an operation was taken `time` cycles ago.
    pub(super) fn valid_at(&mut self, time: u32) -> Bit {
        let is_valid = self.valid.bit(time.div_ceil(self.sequencer.interval))
            & self.sequencer.at(&mut self.m, time);
        *self
            .strobes
            .entry(time)
            .or_insert_with(|| self.m.boolean(&format!("valid_at{time}"), is_valid))
    }

    /// Drives the ports with `values`, through registers unless those are yet to be placed.
    pub(super) fn drive_outputs(&mut self, values: Vec<Bus>, last: Option<Bus>) {
        let ports = self.cx.interface.output_names().zip(values);
        if self.cx.plan.is_chained {
            return ports.for_each(|(name, value)| self.m.output(name, value));
        }
        let is_last = last.map_or(Bit::ONE, |last| self.held_to_end("in_last", &last).bit(0));
        let (is_due, has_ready) = (self.valid_at(self.cx.end), self.sequencer.interval > 1);
        let register = self.m.register("out_valid_q", 1);
        let ends = self.m.boolean("ends_operation", is_due & is_last);
        self.m.output("out_valid", register.held.clone());
        self.m.update(register, &ends.into(), self.sequencer.controls);
        // They hold still from one operation to the next, as a converter or a slow reader may need.
        let controls =
            self.sequencer.loading(&mut self.m, "outputs", if has_ready { ends } else { Bit::ONE });
        for (name, value) in ports {
            let register = self.m.register(&format!("{name}_q"), value.width());
            self.m.output(name, register.held.clone());
            self.m.update(register, &value, controls);
        }
        if has_ready {
            let begins = self.sequencer.at(&mut self.m, 0);
            let is_ready = self.m.boolean("is_ready", begins & !self.sequencer.controls.reset);
            self.m.output("in_ready", is_ready.into());
        }
    }
}

//! Memories in a finished circuit: a simple dual-port RAM, and a circular buffer for a wait.

use super::cell::CellKind;
use super::{Bit, Bus, Controls, Module};

/// The inputs of a RAM. What is read at an address while it is written is undefined.
#[derive(Clone, Debug)]
pub(crate) struct RamPorts {
    pub write: Bit,
    pub write_address: Bus,
    pub x: Bus,
    pub read: Bit,
    pub read_address: Bus,
}

impl Module {
    /// Gives the word that was read last.
    pub fn ram(&mut self, name: &str, ports: RamPorts, in_block_ram: bool) -> Bus {
        self.push(name, ports.x.width(), CellKind::Ram { ports, in_block_ram })
    }

    /// What two parts of a value were `depth` cycles with `enable` ago. The first part waits in block
    /// RAM, and the second in flip-flops beside it.
    pub fn wait(
        &mut self,
        name: &str,
        [stored, shifted]: [Bus; 2],
        depth: u32,
        enable: Bit,
    ) -> Bus {
        let width = stored.width();
        let from_ram = self.push(
            &format!("{name}_stored"),
            width,
            CellKind::RamDelay { x: stored, depth, enable },
        );
        if shifted.width() == 0 {
            return from_ram;
        }
        let line = self.delay_line(&format!("{name}_line"), shifted.width(), depth);
        let delayed = from_ram.concat(line.held.clone());
        self.update(line, &shifted, Controls { reset: Bit::ZERO, enable });
        delayed
    }
}

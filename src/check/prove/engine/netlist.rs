//! Verilog as Yosys reads it: modules of word-wide cells.

use super::Solver;
use crate::flow::script::Script;
use crate::flow::tool::Workspace;
use crate::netlist::verilog::Ports;
use crate::support::error::Result;
use serde::Deserialize;
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Deserialize)]
pub(crate) struct Netlist {
    pub(super) modules: BTreeMap<String, Module>,
}

#[derive(Deserialize)]
pub(super) struct Module {
    pub ports: BTreeMap<String, Port>,
    pub cells: BTreeMap<String, Cell>,
    pub netnames: BTreeMap<String, Named>,
}

#[derive(Deserialize)]
pub(super) struct Port {
    direction: String,
    pub bits: Vec<Signal>,
}

#[derive(Deserialize)]
pub(super) struct Named {
    pub bits: Vec<Signal>,
}

#[derive(Deserialize)]
pub(super) struct Cell {
    pub r#type: String,
    parameters: BTreeMap<String, Value>,
    connections: BTreeMap<String, Vec<Signal>>,
}

#[derive(Deserialize)]
#[serde(untagged)]
pub(super) enum Signal {
    Net(u32),
    /// 0, 1, x or z.
    Constant(char),
}

impl Port {
    pub fn is_input(&self) -> bool {
        self.direction == "input"
    }
}

impl Cell {
    /// A parameter as Yosys writes it: a string of bits, the highest first.
    pub fn bits(&self, name: &str) -> &str {
        self.parameters.get(name).and_then(Value::as_str).unwrap_or("x")
    }

    pub fn number(&self, name: &str) -> Option<usize> {
        usize::from_str_radix(self.bits(name), 2).ok()
    }

    /// Whether the ports `A` and `B` are signed.
    pub fn signs(&self) -> [bool; 2] {
        ["A_SIGNED", "B_SIGNED"].map(|name| self.number(name) == Some(1))
    }

    pub fn port(&self, name: &str) -> &[Signal] {
        self.connections.get(name).map_or(&[], Vec::as_slice)
    }

    /// The subset has only one module with such a memory.
    pub fn is_ram(&self) -> bool {
        let settings = [
            ("WR_PORTS", 1),
            ("RD_PORTS", 1),
            ("RD_CLK_ENABLE", 0),
            ("WR_CLK_ENABLE", 1),
            ("OFFSET", 0),
        ];
        self.r#type == "$mem_v2"
            && settings.iter().all(|&(name, value)| self.number(name) == Some(value))
    }

    pub fn is_rom(&self) -> bool {
        let settings = [("WR_PORTS", 0), ("RD_PORTS", 1), ("RD_CLK_ENABLE", 0), ("OFFSET", 0)];
        self.r#type == "$mem_v2"
            && settings.iter().all(|&(name, value)| self.number(name) == Some(value))
            && self.bits("INIT").bytes().all(|bit| matches!(bit, b'0' | b'1'))
    }
}

impl Netlist {
    /// `setup` runs on the modules before they are elaborated. The inner error is Yosys's complaint.
    pub fn read(
        verilog: &str,
        setup: &str,
        solver: Solver,
    ) -> Result<std::result::Result<Self, String>> {
        let work = Workspace::new()?;
        work.write("design.v", verilog)?;
        let script = Script::default().then_all(["read_verilog design.v", setup]).then_all([
            // Constant folding is one more reading to trust, and would hide an X.
            "proc -norom -noopt",
            "opt_clean",
            "memory_collect",
            "opt_clean",
            "write_json design.json",
        ]);
        match script.run(&work, Some(solver.time_limit))? {
            run if run.timed_out => Err(solver.out_of_time()),
            run if run.succeeded => work.read_json("design.json").map(Ok),
            run => Ok(Err(format!("Yosys objects:\n{}", run.complaint()))),
        }
    }

    /// A module's inputs apart from `clk`, and its outputs, in the order of their names.
    pub fn ports(&self, module: &str) -> Option<[Ports; 2]> {
        let ports = &self.modules.get(module)?.ports;
        Some([true, false].map(|is_input| {
            let side = ports.iter().filter(|port| port.1.is_input() == is_input && port.0 != "clk");
            side.map(|(name, port)| (name.clone(), port.bits.len() as u32)).collect()
        }))
    }

    pub fn has_port(&self, module: &str, port: &str) -> bool {
        self.modules.get(module).is_some_and(|module| module.ports.contains_key(port))
    }

    /// The modules that `parent` itself instantiates, and that have `port`.
    pub fn children_with(&self, parent: &str, port: &str) -> BTreeSet<&str> {
        let cells = self.modules.get(parent).into_iter().flat_map(|module| module.cells.values());
        cells.map(|cell| &cell.r#type[..]).filter(|child| self.has_port(child, port)).collect()
    }
}

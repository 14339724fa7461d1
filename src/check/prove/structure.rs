//! Reads Yosys's netlist, to check that it is plain synchronous logic and to count the registers on
//! every path through the Gaussian unit.

use crate::netlist::verilog::Ports;
use serde::Deserialize;
use serde_json::Value;
use std::collections::{BTreeMap, HashMap};

/// Cells whose outputs are a total function of their inputs.
const COMBINATIONAL: &str = "$not $pos $neg $and $or $xor $xnor $reduce_and $reduce_or $reduce_xor \
    $reduce_xnor $reduce_bool $logic_not $logic_and $logic_or $shl $shr $sshl $sshr $lt $le $eq $ne \
    $ge $gt $add $sub $mul $mux $pmux $scopeinfo";

#[derive(Deserialize)]
pub(super) struct Netlist {
    pub modules: BTreeMap<String, Module>,
}

#[derive(Deserialize)]
pub(super) struct Module {
    ports: BTreeMap<String, Port>,
    cells: BTreeMap<String, Cell>,
}

#[derive(Deserialize)]
struct Port {
    direction: String,
    bits: Vec<Bit>,
}

#[derive(Deserialize)]
struct Cell {
    r#type: String,
    parameters: BTreeMap<String, Value>,
    connections: BTreeMap<String, Vec<Bit>>,
}

#[derive(Clone, Deserialize, PartialEq, Eq, Hash)]
#[serde(untagged)]
enum Bit {
    Net(u64),
    /// "0", "1", "x" or "z".
    Constant(String),
}

impl Cell {
    /// A parameter as Yosys writes it: a string of bits.
    fn bits(&self, name: &str) -> &str {
        self.parameters.get(name).and_then(Value::as_str).unwrap_or("x")
    }

    fn is(&self, name: &str, value: u64) -> bool {
        u64::from_str_radix(self.bits(name), 2) == Ok(value)
    }

    fn port(&self, name: &str) -> &[Bit] {
        self.connections.get(name).map_or(&[], Vec::as_slice)
    }

    fn is_rom(&self) -> bool {
        self.r#type == "$mem_v2"
            && [("WR_PORTS", 0), ("RD_PORTS", 1), ("RD_CLK_ENABLE", 0), ("OFFSET", 0)]
                .iter()
                .all(|&(name, value)| self.is(name, value))
            && self.bits("INIT").bytes().all(|bit| matches!(bit, b'0' | b'1'))
    }
}

impl Module {
    fn clock(&self) -> &[Bit] {
        self.ports.get("clk").map_or(&[], |port| &port.bits)
    }

    /// Checks the ports, and that each cell is logic, a ROM, a register on `clk`, or an instance of
    /// `unit`. Gives the number of those instances.
    pub fn check(
        &self,
        name: &str,
        inputs: &Ports,
        outputs: &Ports,
        unit: &str,
    ) -> Result<usize, String> {
        let directed = |ports: &Ports, direction: &'static str| {
            ports.clone().into_iter().map(move |(name, width)| (name, (direction, width as usize)))
        };
        let wanted: BTreeMap<_, _> =
            directed(inputs, "input").chain(directed(outputs, "output")).collect();
        let found = self
            .ports
            .iter()
            .map(|(name, port)| (name.clone(), (port.direction.as_str(), port.bits.len())));
        if wanted != found.collect() {
            return Err(format!("module {name} does not have this design's ports"));
        }
        for cell in self.cells.values() {
            let is_followed = match cell.r#type.as_str() {
                "$dff" => cell.is("CLK_POLARITY", 1) && cell.port("CLK") == self.clock(),
                kind if kind == unit => {
                    cell.port("clk").is_empty() || cell.port("clk") == self.clock()
                }
                kind => cell.is_rom() || COMBINATIONAL.split(' ').any(|allowed| allowed == kind),
            };
            if !is_followed {
                return Err(format!(
                    "module {name} has a {} that is not plain logic, a whole ROM or a register on the rising edge of clk",
                    cell.r#type
                ));
            }
        }
        Ok(self.cells.values().filter(|cell| cell.r#type == unit).count())
    }

    /// Whether the outputs are a function of the inputs exactly `latency` cycles before, whatever
    /// the registers start with: there is no loop and no X, and every path has that many registers.
    pub fn is_pipeline(&self, latency: u32) -> bool {
        let mut ages: HashMap<&Bit, Age> = HashMap::new();
        let constants = ["0", "1"].map(|value| Bit::Constant(value.into()));
        ages.extend(constants.iter().map(|bit| (bit, Age { of_inputs: None, settled: 0 })));
        let inputs =
            self.ports.iter().filter(|(name, port)| port.direction == "input" && *name != "clk");
        ages.extend(
            inputs
                .flat_map(|(_, port)| &port.bits)
                .map(|bit| (bit, Age { of_inputs: Some(0), settled: 0 })),
        );

        // Each rule is the bits that are read, the bits that they drive, and the registers between.
        let mut rules: Vec<(Vec<&Bit>, &[Bit], u32)> = Vec::new();
        for cell in self.cells.values() {
            match cell.r#type.as_str() {
                "$dff" => rules.extend(
                    cell.port("D")
                        .iter()
                        .zip(cell.port("Q").chunks(1))
                        .map(|(d, q)| (vec![d], q, 1)),
                ),
                "$mem_v2" => {
                    rules.push((cell.port("RD_ADDR").iter().collect(), cell.port("RD_DATA"), 0))
                }
                _ => rules.push((
                    ["A", "B", "S"].iter().flat_map(|port| cell.port(port)).collect(),
                    cell.port("Y"),
                    0,
                )),
            }
        }
        let mut waiting = rules.len() + 1;
        while rules.len() < waiting {
            waiting = rules.len();
            rules.retain(|(read, driven, registers)| {
                let Some(age) = Age::common(read.iter().map(|bit| ages.get(bit).copied())) else {
                    return true;
                };
                let age = Age {
                    of_inputs: age.of_inputs.map(|age| age + registers),
                    settled: age.settled + registers,
                };
                ages.extend(driven.iter().map(|bit| (bit, age)));
                false
            });
        }
        let outputs = self
            .ports
            .values()
            .filter(|port| port.direction == "output")
            .flat_map(|port| &port.bits);
        let age = Age::common(outputs.map(|bit| ages.get(bit).copied()));
        age.is_some_and(|age| {
            age.of_inputs.is_none_or(|age| age == latency) && age.settled <= latency
        })
    }
}

#[derive(Clone, Copy)]
struct Age {
    /// How many cycles old the inputs are that a bit depends on. `None` if it depends on none.
    of_inputs: Option<u32>,
    /// Cycles until it no longer depends on the starting state.
    settled: u32,
}

impl Age {
    /// `None` if an age is unknown, or two differ.
    fn common(mut ages: impl Iterator<Item = Option<Self>>) -> Option<Self> {
        ages.try_fold(Self { of_inputs: None, settled: 0 }, |a, b| {
            let b = b?;
            let agree = a.of_inputs.zip(b.of_inputs).is_none_or(|(a, b)| a == b);
            agree.then_some(Self {
                of_inputs: a.of_inputs.or(b.of_inputs),
                settled: a.settled.max(b.settled),
            })
        })
    }
}

//! Takes a unit through tables, datapath and pipeline to Verilog.

mod audit;
mod comments;
mod estimate;
mod header;
mod kernel_text;
mod manifest;
mod pinout;
mod stored;
mod timeline;

pub(crate) use audit::{Audit, false_comment};
pub use estimate::Cost;
pub(crate) use estimate::PacedCost;
pub(crate) use pinout::{Field, Pinout, StreamPins};
pub use stored::StoredVerilog;
pub(crate) use timeline::Timeline;

use crate::design::Design;
use crate::hls::{Circuit, ModuleInterface};
use crate::model::Model;
use crate::netlist::{Module, StreamField, StreamPorts, stream_wrapper, verilog};
use crate::support::error::Result;
use crate::support::identifier::part_name;
use crate::unit::{FittedTables, Port, Role, Signature, TableNeeds, Unit};

/// Where a core's Verilog comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Origin {
    Fresh,
    /// A user's file, whose fitted tables may be another release's.
    Stored,
    /// A user's file from the first release, whose streams are ready during a reset.
    FirstRelease,
}

/// Generated hardware.
#[derive(Debug)]
pub struct Core {
    unit: Unit,
    pub(crate) fitted: FittedTables,
    pub(crate) signature: Signature,
    pub(crate) stream: Option<StreamPorts>,
    pub(crate) pinout: Pinout,
    pub(crate) origin: Origin,
    latency: u32,
    interval: u32,
    operators: Vec<(&'static str, usize)>,
    warnings: Vec<String>,
    table_bits: u64,
    verilog: String,
}

impl Unit {
    /// The core, and the circuit that its Verilog is printed from. Nothing has run that circuit yet.
    pub(crate) fn build(&self) -> Result<(Core, Module)> {
        let (design, signature) = (self.design(), self.signature());
        let stream = self.user_width.map(|user_width| stream_ports(&signature, user_width));
        let (fitted, built) = self.fitted_circuit(FittedTables::new, stream.as_ref())?;
        let Circuit {
            module, latency, interval, table_bits, operators, mut warnings, size, ..
        } = built;
        warnings.extend(self.block_ram_warning(size.block_rams));
        let circuit = match &stream {
            Some(stream) => stream_wrapper(design.name(), module, stream),
            None => module,
        };
        let mut core = Core {
            unit: self.clone(),
            pinout: Pinout::new(&circuit, &signature, stream.as_ref(), interval),
            fitted,
            signature,
            stream,
            origin: Origin::Fresh,
            latency,
            interval,
            operators,
            warnings,
            table_bits,
            verilog: String::new(),
        };
        core.verilog = verilog::file(
            &header::header(&core, size.block_rams > 0),
            &verilog::modules(&circuit, design.rom()),
        );
        Ok((core, circuit))
    }

    /// For a kernel that no chip of its kind can hold, unless the user's own limit allows that.
    fn block_ram_warning(&self, block_rams: usize) -> Option<String> {
        let (design, most) = (self.design(), self.design().technology().costs.most_block_rams?);
        (self.kind.is_whole_job(design) && design.max_block_rams().is_none() && block_rams > most)
            .then(|| {
                format!(
                    "it takes {block_rams} block RAMs, and no {} has more than {most}: set \
                 --max-block-rams, share operators with --interval, or try --round faithful",
                    design.tune()
                )
            })
    }

    /// The top module or, in a stream, the one inside it. `fit` gives the tables that it holds.
    fn fitted_circuit(
        &self,
        fit: fn(&Design, &TableNeeds) -> Result<FittedTables>,
        stream: Option<&StreamPorts>,
    ) -> Result<(FittedTables, Circuit)> {
        let (design, signature) = (self.design(), self.signature());
        let interface = ModuleInterface {
            name: if stream.is_some() {
                part_name(design.name(), "core")
            } else {
                design.name().into()
            },
            inputs: signature.inputs.iter().map(|port| (port.name.clone(), port.bits())).collect(),
            outputs: signature.outputs_and_flags(),
            tag_width: stream.map(|stream| stream.user_width + 1),
        };
        let mut kind = self.kind.clone();
        let mut fitted = fit(design, &kind.tables(design))?;
        let circuit = match kind.circuit(&fitted, &interface)? {
            Ok(circuit) => circuit,
            Err(refusal) => {
                let Some(fallback) = kind.fallback(design) else { return Err(refusal.into()) };
                (fitted, kind) = (fit(design, &fallback.tables(design))?, fallback);
                kind.circuit(&fitted, &interface)?.map_err(|other| other.min(refusal))?
            }
        };
        if circuit.has_moved_roms && !fitted.is_sketch {
            // Tables that were chosen for block RAM may be far from the best in logic.
            let others = fitted.for_logic(&kind.tables(design))?;
            if let Ok(other) = kind.circuit(&others, &interface)?
                && other.size.logic < circuit.size.logic
            {
                return Ok((others, other));
            }
        }
        Ok((fitted, circuit))
    }
}

fn stream_ports(signature: &Signature, user_width: u32) -> StreamPorts {
    let field = |port: &Port| match port.shape() {
        [] => StreamField::new(&port.name, port.bits(), 1),
        _ => StreamField::new(&port.name, port.width, port.lanes),
    };
    let operands = signature.inputs.iter().filter(|operand| operand.role != Role::Last);
    let inputs = operands.map(|operand| (field(operand), operand.role == Role::Selector));
    let outputs = signature.outputs.iter().map(field).chain([StreamField::new("flags", 3, 1)]);
    let outputs = outputs.map(|field| (field, false));
    StreamPorts {
        reads_last: signature.has_beats(),
        ..StreamPorts::new(inputs.collect(), outputs.collect(), user_width)
    }
}

impl Core {
    /// One self-contained Verilog-2005 file. The same design always gives the same bytes.
    pub fn verilog(&self) -> &str {
        &self.verilog
    }

    /// Cycles from `in_valid` to `out_valid`.
    pub fn latency(&self) -> u32 {
        self.latency
    }

    /// Cycles from one operation to the next. Above 1, there is an output `in_ready`.
    pub fn interval(&self) -> u32 {
        self.interval
    }

    /// For an expression or a kernel: each kind of operator, and how many there are.
    pub fn operators(&self) -> impl Iterator<Item = (&str, usize)> {
        self.operators.iter().copied()
    }

    /// What only generating it could show, besides [`Unit::warnings`].
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Every stored bit, be it in block RAM or logic.
    pub fn table_bits(&self) -> u64 {
        self.table_bits
    }

    /// The golden model of this hardware. Under `faithful`, it adds only if the hardware does.
    pub fn model(&self) -> &Model {
        &self.fitted.model
    }

    /// What was built.
    pub fn unit(&self) -> &Unit {
        &self.unit
    }

    pub(crate) fn design(&self) -> &Design {
        self.unit.design()
    }
}

//! What scripts need to know of generated hardware.

use super::{Core, Unit};
use crate::netlist::verilog::Ports;
use serde_json::{Value, json};

impl Core {
    pub(crate) fn manifest(&self) -> Value {
        let design = self.design();
        let ports = |ports: Ports| {
            ports
                .into_iter()
                .map(|(name, width)| json!({"name": name, "width": width}))
                .collect::<Vec<_>>()
        };
        let (inputs, outputs) = self.ports();
        let mut manifest = json!({
            "version": env!("CARGO_PKG_VERSION"),
            "command": self.command("gen"),
            "name": design.name(),
            "unit": self.unit.name(),
            "interface": if self.stream.is_some() { "axis" } else { "plain" },
            "format": design.format().to_string(),
            "base": design.base().to_string(),
            "f": design.base().precision(),
            "width": design.width(),
            "min": design.min(),
            "max": design.max(),
            "round": design.rounding().to_string(),
            "max_error": design.max_error(),
            "ops": design.ops().iter().map(ToString::to_string).collect::<Vec<_>>(),
            "table": design.table().to_string(),
            "latency": self.latency,
            "table_bits": self.table_bits,
            "table_method": self.table().map(|table| table.method()),
            "worst_error": self.table().map_or(0.0, |table| table.worst_error),
            "inputs": ports(inputs),
            "outputs": ports(outputs),
        });
        match &self.unit {
            Unit::Alu => {}
            Unit::Converter(converter) => manifest["float"] = converter.float.to_string().into(),
            Unit::Expression(program, analysis) => {
                manifest["expression"] = program.to_string().into();
                let variables = program.variables().iter().zip(&self.operands);
                manifest["variables"] =
                    variables.map(|(name, port)| (name.clone(), json!(port.0))).collect();
                manifest["tolerance"] = analysis.to_json();
            }
        }
        if let Some(stream) = &self.stream {
            for (key, fields) in
                [("s_axis_tdata", &stream.inputs), ("m_axis_tdata", &stream.outputs)]
            {
                manifest[key] = fields
                    .iter()
                    .map(|(name, low, width)| json!({"name": name, "low": low, "width": width}))
                    .collect();
            }
        }
        manifest
    }
}

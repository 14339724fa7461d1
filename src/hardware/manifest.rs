//! What scripts need to know of generated hardware.

use super::Core;
use crate::netlist::StreamField;
use crate::netlist::verilog::Ports;
use serde_json::json;

impl Core {
    /// The settings, ports, latency and table size, as JSON.
    pub fn manifest(&self) -> String {
        let design = self.design();
        let ports = |ports: &Ports| {
            ports
                .iter()
                .map(|(name, width)| self.with_type(json!({"name": name, "width": width})))
                .collect::<Vec<_>>()
        };
        let (method, worst_error) = self.table_summary().unzip();
        let mut manifest = json!({
            "version": env!("CARGO_PKG_VERSION"),
            "command": self.unit.command("gen"),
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
            "tune": design.tune().to_string(),
            "rom": design.rom().to_string(),
            "max_block_rams": design.max_block_rams(),
            "latency": self.latency,
        "interval": self.interval,
            "table_bits": self.table_bits,
            "table_method": method,
            "worst_error": worst_error.unwrap_or(0.0),
            "inputs": ports(&self.pinout.inputs),
            "outputs": ports(&self.pinout.outputs),
        });
        if !self.operators.is_empty() {
            manifest["operators"] = self.operators().collect();
        }
        self.unit.kind.manifest().into_iter().for_each(|(key, value)| manifest[key] = value);
        if let Some(stream) = &self.stream {
            for (key, fields) in
                [("s_axis_tdata", &stream.inputs), ("m_axis_tdata", &stream.outputs)]
            {
                manifest[key] = fields.iter().map(|field| self.stream_field(field)).collect();
            }
        }
        format!("{manifest:#}\n")
    }

    /// An array's `width` runs to the top of its last element, and `stride` is from one to the next.
    fn stream_field(&self, field: &StreamField) -> serde_json::Value {
        let width = field.end() - field.low;
        let mut entry =
            self.with_type(json!({"name": field.name, "low": field.low, "width": width}));
        if entry.get("shape").is_some() {
            entry["stride"] = field.stride().into();
        }
        entry
    }

    /// Adds the `type` of a data port, or of a field of `tdata`, and an array's `shape`.
    fn with_type(&self, mut entry: serde_json::Value) -> serde_json::Value {
        let mut ports = self.signature.inputs.iter().chain(&self.signature.outputs);
        let Some(port) = ports.find(|port| entry["name"] == port.name) else { return entry };
        if let Some(ty) = port.type_name() {
            entry["type"] = ty.into();
        }
        if !port.shape().is_empty() {
            entry["shape"] = port.shape().into();
        }
        entry
    }
}

//! Small top modules that fit a design to a tool or a board.

use super::{INPUT, OUTPUT, Ports, instance, module_head, port, range};
use crate::support::identifier::Names;

/// The name of [`harness`] and [`with_registered_inputs`]. No design can have it.
pub(crate) const WRAPPER: &str = "lns$top";

/// The 32-bit words that `ports` take when each starts on a new one.
pub(crate) fn words(ports: &Ports) -> usize {
    // Verilator makes a port of over 64 bits an array of words.
    ports.iter().map(|(_, width)| width.div_ceil(32) as usize).sum::<usize>().max(3)
}

fn same(name: &str) -> (String, String) {
    (name.into(), name.into())
}

/// Packs the ports of `top` into `stimulus` and `response`, so that one driver runs any design.
pub(crate) fn harness(top: &str, inputs: &Ports, outputs: &Ports, clocked: bool) -> String {
    let bits = |ports| 32 * words(ports) as u32;
    let ports = [
        port(INPUT, "clk", 1),
        port(INPUT, "stimulus", bits(inputs)),
        port(OUTPUT, "response", bits(outputs)),
    ];
    let mut connections = Vec::from_iter(clocked.then(|| same("clk")));
    for (bus, ports) in [("stimulus", inputs), ("response", outputs)] {
        let mut low = 0;
        for (name, width) in ports {
            connections.push((name.clone(), format!("{bus}[{low} +: {width}]")));
            low += width.next_multiple_of(32);
        }
    }
    module_head(WRAPPER, "", &ports) + &instance(top, "dut", &connections) + "endmodule\n"
}

/// Puts a register on each input of `top`, so that timing covers its first stage. If there are more
/// than `max_pins` ports, the registers load from two pins instead, at the same cost in cells. An
/// output that still does not fit is kept, with no pins.
pub(crate) fn with_registered_inputs(
    top: &str,
    inputs: &Ports,
    outputs: &Ports,
    max_pins: u32,
) -> String {
    let total = |ports: &Ports| ports.iter().map(|port| port.1).sum::<u32>();
    let width = total(inputs);
    // The outputs keep their names here, so the wrapper's own must give way.
    let mut names = Names::avoiding(outputs.iter().map(|port| &port.0[..]));
    let [port_name, register, dut] = ["pins", "pins_q", "dut"].map(|name| names.fresh(name));
    let (pins, next) = if 1 + width + total(outputs) <= max_pins {
        (width, port_name.clone())
    } else {
        (
            2,
            format!(
                "{{{register}[{}:0], {port_name}[0]}} ^ {{{width}{{{port_name}[1]}}}}",
                width - 2
            ),
        )
    };
    let mut ports = vec![port(INPUT, "clk", 1), port(INPUT, &port_name, pins)];
    let (mut spare_pins, mut kept) = (max_pins - 1 - pins, String::new());
    for (name, width) in outputs {
        if total(outputs) > max_pins - 1 - pins && *width > spare_pins / 2 {
            kept += &format!("  (* keep *) wire {}{name};\n", range(*width));
        } else {
            ports.push(port(OUTPUT, name, *width));
            spare_pins -= width;
        }
    }
    let mut connections = vec![same("clk")];
    let mut low = 0;
    for (name, width) in inputs {
        connections.push((name.clone(), format!("{register}[{low} +: {width}]")));
        low += width;
    }
    connections.extend(outputs.iter().map(|(name, _)| same(name)));
    module_head(WRAPPER, "", &ports)
        + &kept
        + &format!(
            "  reg  {}{register};\n  always @(posedge clk) {register} <= {next};\n",
            range(width)
        )
        + &instance(top, &dut, &connections)
        + "endmodule\n"
}

/// A board's top module: the hand-written `shell` with its parameters set.
pub(crate) fn board(name: &str, shell: &str, parameters: &[(&str, String)]) -> String {
    board_with(name, shell, parameters, &[], "")
}

/// A board's top module, around the shell that serves any unit and the module `unit`. `sides` are its data ports.
pub(crate) fn unit_board(
    name: &str,
    unit: &str,
    parameters: &[(&str, String)],
    sides: &[Ports; 2],
    has_ready: bool,
) -> String {
    let [in_bits, out_bits] = sides.each_ref().map(|ports| ports.iter().map(|port| port.1).sum());
    let wires = [
        ("unit_rst", 1),
        ("in_valid", 1),
        ("in_ready", 1),
        ("inputs", in_bits),
        ("out_valid", 1),
        ("outputs", out_bits),
        ("flags", 3),
    ];
    let mut connections = vec![
        same("clk"),
        ("rst".into(), "unit_rst".into()),
        same("in_valid"),
        same("out_valid"),
        same("flags"),
    ];
    connections.extend(has_ready.then(|| same("in_ready")));
    for (bus, ports) in ["inputs", "outputs"].into_iter().zip(sides) {
        let mut end = 0;
        connections.extend(ports.iter().map(|(port, width)| {
            end += width;
            (
                port.clone(),
                if ports.len() == 1 {
                    bus.into()
                } else {
                    format!("{bus}[{}:{}]", end - 1, end - width)
                },
            )
        }));
    }
    let ready = if has_ready { "" } else { "  assign in_ready = !unit_rst;\n" };
    board_with(
        name,
        &format!("{unit}_unit_shell"),
        parameters,
        &wires,
        &(instance(unit, "u_unit", &connections) + ready),
    )
}

/// `wires` join the shell to `rest`.
fn board_with(
    name: &str,
    shell: &str,
    parameters: &[(&str, String)],
    wires: &[(&str, u32)],
    rest: &str,
) -> String {
    let ports = [
        port(INPUT, "clk", 1),
        port(INPUT, "rx", 1),
        port(OUTPUT, "tx", 1),
        port(OUTPUT, "led", 1),
    ];
    let settings: Vec<String> =
        parameters.iter().map(|(name, value)| format!("      .{name}({value})")).collect();
    let module = format!("{shell} #(\n{}\n  )", settings.join(",\n"));
    module_head(name, "The board's pins.", &ports)
        + &wires
            .iter()
            .map(|(wire, width)| format!("  wire {}{wire};\n", super::range(*width)))
            .collect::<String>()
        + &instance(
            &module,
            "u_shell",
            &Vec::from_iter(
                ["clk", "rx", "tx", "led"]
                    .into_iter()
                    .chain(wires.iter().map(|wire| wire.0))
                    .map(same),
            ),
        )
        + rest
        + "endmodule\n"
}

/// An instance of `top` on signals that have its ports' names, and the clock `clock`.
#[cfg(feature = "rust-hdl")]
pub(crate) fn bare_instance(top: &str, clock: &str, inputs: &Ports, outputs: &Ports) -> String {
    let connections = [("clk".to_owned(), clock.to_owned())].into_iter();
    instance(
        top,
        "u_core",
        &connections
            .chain(inputs.iter().chain(outputs).map(|port| same(&port.0)))
            .collect::<Vec<_>>(),
    )
}

/// `verilog`, such that a second copy in one file is skipped.
#[cfg(feature = "rust-hdl")]
pub(crate) fn guarded(name: &str, verilog: &str) -> String {
    format!("`ifndef {name}_defined\n`define {name}_defined\n{verilog}`endif\n")
}

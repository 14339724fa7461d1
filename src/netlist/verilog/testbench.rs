//! Prints a self-checking testbench in plain Verilog.

use super::{Ports, comment, instance};
use num_bigint::BigUint;

/// One cycle, with a value for each port.
pub(crate) struct Cycle {
    pub inputs: Vec<BigUint>,
    /// `None` is not compared.
    pub outputs: Vec<Option<BigUint>>,
}

/// Module `<top>_tb`, which plays `cycles` and prints PASS or FAIL.
pub(crate) fn testbench(
    top: &str,
    header: &str,
    inputs: &Ports,
    outputs: &Ports,
    cycles: &[Cycle],
) -> String {
    let mut connections = vec![("clk".to_owned(), "clk".to_owned())];
    let [in_bits, out_bits] = [("stimulus", inputs), ("response", outputs)].map(|(bus, ports)| {
        let mut low = 0;
        for (name, width) in ports {
            connections.push((name.clone(), format!("{bus}[{low} +: {width}]")));
            low += width;
        }
        low
    });
    let row = |(index, cycle): (usize, &Cycle)| {
        let ones = |width: u32| (BigUint::from(1u8) << width) - 1u8;
        let compared = cycle
            .outputs
            .iter()
            .zip(outputs)
            .map(|(value, port)| if value.is_some() { ones(port.1) } else { BigUint::ZERO });
        let expected = cycle.outputs.iter().map(|value| value.clone().unwrap_or_default());
        let stimulus = literal(inputs, cycle.inputs.iter().cloned());
        let expected = literal(outputs, expected);
        let compared = literal(outputs, compared);
        format!("    cycles[{index}] = {{{stimulus}, {expected}, {compared}}};\n")
    };
    let rows: String = cycles.iter().enumerate().map(row).collect();
    let (count, in_top, out_top) = (cycles.len(), in_bits - 1, out_bits - 1);
    format!(
        "{}
// Only the order of the delays matters, so any timescale will do, or none.
// verilator lint_save
// verilator lint_off TIMESCALEMOD
module {top}_tb;
  reg clk = 1'b0;
  reg [{in_top}:0] stimulus;
  wire [{out_top}:0] response;
{}
  // Each entry is the stimulus, the expected response, and which bits of it to compare.
  reg [{}:0] cycles[0:{}];
  reg [{out_top}:0] expected, compared;
  integer cycle, faults;
  initial begin
    #1 faults = 0;
    for (cycle = 0; cycle < {count}; cycle = cycle + 1) begin
      {{stimulus, expected, compared}} = cycles[cycle];
      #4 if ((response & compared) !== expected) begin
        if (faults < 10) $display(\"cycle %0d: expected %h, got %h\", cycle, expected, response & compared);
        faults = faults + 1;
      end
      #1 clk = 1'b1;
      #5 clk = 1'b0;
    end
    if (faults == 0) $display(\"PASS: {count} cycles\");
    else $display(\"FAIL: %0d of {count} cycles\", faults);
`ifdef __ICARUS__
    $finish_and_return(faults != 0);
`else
    if (faults != 0) $stop;
    $finish;
`endif
  end

  initial begin
{rows}  end
endmodule
// verilator lint_restore
",
        comment(header),
        instance(top, "dut", &connections),
        in_bits + 2 * out_bits - 1,
        count - 1
    )
}

/// The ports' values side by side, the first lowest.
fn literal(ports: &Ports, values: impl Iterator<Item = BigUint>) -> String {
    let (mut packed, mut low) = (BigUint::ZERO, 0);
    for ((_, width), value) in ports.iter().zip(values) {
        packed |= value << low;
        low += width;
    }
    format!("{low}'h{packed:x}")
}

// The ports of the two modules that Yosys cuts an ALU into, so that the proof's Verilog can be linted.
module lns_proof_dut (
    input  wire        clk,
    input  wire        rst,
    input  wire        in_valid,
    input  wire [2:0]  op,
    input  wire [15:0] x,
    input  wire [15:0] y,
    output wire        out_valid,
    output wire [15:0] result,
    output wire [2:0]  flags,
    output wire [15:0] lns_unit0_difference,
    output wire        lns_unit0_subtract,
    output wire        lns_unit0_bypass,
    input  wire [10:0] lns_unit0_correction
);
  assign {out_valid, result, flags} = {in_valid, x, op};
  assign {lns_unit0_difference, lns_unit0_subtract, lns_unit0_bypass} = {y, rst, clk};
  wire unused = &lns_unit0_correction;
endmodule

module lns_proof_gauss (
    input  wire        clk,
    input  wire [15:0] difference,
    input  wire        subtract,
    input  wire        bypass,
    output wire [10:0] correction
);
  assign correction = {11{&{clk, difference, subtract, bypass}}};
endmodule

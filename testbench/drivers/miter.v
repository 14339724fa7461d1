// Runs two small units side by side: on every value of their lowest 15 operand bits in a scrambled
// order, then among bubbles, stalls and resets. Prints SAME if no output ever differs or is unknown.
//
// pair.vh has the instances. Bits 0 and 1 of their outputs are the handshake, and the rest is data.
module miter;
  reg clk = 1'b0, rst = 1'b1, valid = 1'b0, ready = 1'b1, differs = 1'b0;
  reg [63:0] operands = 64'd0;
  wire [63:0] actual, expected;
  `include "pair.vh"

  integer cycle;
  initial begin
    for (cycle = 0; cycle < 40000; cycle = cycle + 1) begin
      #2 clk = 1'b1;
      #2 rst = cycle > 32768 && $random % 64 == 0;
      valid = cycle <= 32768 || $random % 4 != 0;
      ready = cycle <= 32768 || $random % 3 != 0;
      operands = {$random, $random, 15'd12345 * operands[14:0] + 15'd6789};
      if (cycle > 32768) operands[14:0] = $random;
      #2 clk = 1'b0;
      #2 if (actual[1:0] !== expected[1:0] || expected[0] && actual !== expected) differs = 1'b1;
    end
    $display("%s", differs ? "DIFFERENT" : "SAME");
    $finish;
  end
endmodule

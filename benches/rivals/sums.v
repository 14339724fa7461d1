// Plays the beats in beats.hex through a dot unit as one sum after another, and prints each result.
module sums #(
    parameter PORT = 8,
    parameter RESULT = 24,
    parameter BEATS = 64
);
  reg clk = 1'b0;
  reg [2*PORT:0] beats[0:BEATS-1];
  integer cycle = 0;
  initial $readmemh("beats.hex", beats);
  initial forever #1 clk = !clk;

  wire [2*PORT:0] beat = beats[cycle%BEATS];
  wire out_valid;
  wire [RESULT-1:0] result;
  wire [2:0] flags;
  lns_alu u_unit (
      .clk(clk),
      .rst(cycle < BEATS),
      .in_valid(cycle < 2 * BEATS),
      .in_last(beat[2*PORT]),
      .x(beat[PORT+:PORT]),
      .y(beat[0+:PORT]),
      .out_valid(out_valid),
      .result(result),
      .flags(flags)
  );
  always @(posedge clk) begin
    cycle <= cycle + 1;
    if (out_valid && cycle > BEATS) $display("%0d %0d", $signed(result), flags);
    if (cycle == 3 * BEATS) $finish(0);
  end
endmodule

// Prints a 16-bit converter's result and flags for every input, in order.
module sweep;
  reg clk = 1'b0, rst = 1'b1;
  reg [15:0] x = 16'd0, results = 16'd0;
  wire out_valid;
  wire [15:0] result;
  wire [2:0] flags;
  lns_alu dut (
      .clk(clk),
      .rst(rst),
      .in_valid(1'b1),
      .x(x),
      .out_valid(out_valid),
      .result(result),
      .flags(flags)
  );

  always #1 clk <= !clk;
  always @(posedge clk) begin
    rst <= 1'b0;
    if (!rst) x <= x + 16'd1;
    if (!rst && out_valid) begin
      $display("%h %h", result, flags);
      results <= results + 16'd1;
      if (&results) $finish;
    end
  end
endmodule

// STAGES registers in a row, or a wire if there are none.
module delay #(
    parameter WIDTH = 1,
    parameter STAGES = 1
) (
    input  wire             clk,
    input  wire [WIDTH-1:0] in,
    output wire [WIDTH-1:0] out
);
  generate
    if (STAGES == 0) begin : none
      wire unused = clk;
      assign out = in;
    end else begin : line
      reg  [STAGES*WIDTH-1:0]     held;
      wire [(STAGES+1)*WIDTH-1:0] all = {held, in};
      always @(posedge clk) held <= all[STAGES*WIDTH-1:0];
      assign out = all[STAGES*WIDTH+:WIDTH];
    end
  endgenerate
endmodule

// The product of two signed integers of 5 to 8 bits, STAGES cycles later, by Baugh and Wooley's method.
module integer_lane #(
    parameter BITS   = 8,
    parameter STAGES = 2
) (
    input  wire              clk,
    input  wire [BITS-1:0]   x,
    input  wire [BITS-1:0]   y,
    output wire [2*BITS-1:0] term
);
  localparam SPLITS = STAGES > 1 ? 1 : 0;
  localparam [BITS-1:0] SIGN = 1 << (BITS - 1);

  // Inverting the bits of negative weight, and adding a constant, leaves no sign to extend.
  function [BITS+3:0] rows(input [BITS-1:0] a, input [BITS-1:0] b, input is_top);
    integer row;
    begin
      rows = is_top ? 1 << (2 * BITS - 5) : 1 << BITS;
      for (row = 0; row < (is_top ? BITS - 4 : 4); row = row + 1)
        rows = rows + ({4'd0, a & {BITS{b[row]}} ^ (is_top && row == BITS - 5 ? ~SIGN : SIGN)} << row);
    end
  endfunction

  wire [BITS+3:0] low, high;
  delay #(2 * BITS + 8, SPLITS) u_halves (clk, {rows(x, y, 1'b0), rows(x, y >> 4, 1'b1)}, {low, high});
  delay #(2 * BITS, STAGES - SPLITS) u_product (
      clk, {{BITS - 4{1'b0}}, low} + {high[2*BITS-5:0], 4'd0}, term
  );
endmodule

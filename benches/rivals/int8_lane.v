// The product of two signed bytes, STAGES cycles later.
module int8_lane #(
    parameter STAGES = 2
) (
    input  wire        clk,
    input  wire [7:0]  x,
    input  wire [7:0]  y,
    output wire [15:0] term
);
  localparam SPLITS = STAGES > 1 ? 1 : 0;

  // Inverting the bits of negative weight, and adding a constant, leaves no sign to extend.
  function [11:0] rows(input [7:0] a, input [3:0] b, input is_top);
    integer row;
    begin
      rows = is_top ? 12'h800 : 12'h100;
      for (row = 0; row < 4; row = row + 1)
        rows = rows + ({4'd0, a & {8{b[row]}} ^ (is_top && row == 3 ? 8'h7f : 8'h80)} << row);
    end
  endfunction

  wire [11:0] low, high;
  delay #(24, SPLITS) u_halves (clk, {rows(x, y[3:0], 1'b0), rows(x, y[7:4], 1'b1)}, {low, high});
  delay #(16, STAGES - SPLITS) u_product (clk, {4'd0, low} + {high, 4'd0}, term);
endmodule

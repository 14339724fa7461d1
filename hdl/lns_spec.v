// What one operation must give: the specification that `lns prove` holds an ALU or an expression's
// operator to. It has no clock and no tables, and its integers are wide enough never to wrap.
//
// It asks for one value of the Gaussian unit. With d = |X - Y| and under `truncate`, that is the
// paper's ST(d) - d for a sum, so that max(X, Y) + correction is its ADD_LEVEL_1, and d - DT(d) for
// a difference.
module lns_spec #(
    parameter W = 16,
    parameter FORMAT = 0,  // 0 level2, 1 signed, 2 xlns
    parameter signed [35:0] MIN = -36'sd32768,
    parameter signed [35:0] MAX = 36'sd32766,
    parameter TRUNCATE = 1
) (
    input  wire [7:0]   built,  // a bit for each op code
    input  wire [2:0]   op,
    input  wire [W-1:0] x,
    input  wire [W-1:0] y,
    output wire [35:0]  difference,
    output wire         subtract,
    input  wire [31:0]  correction,
    output wire [W-1:0] result,
    output wire [2:0]   flags
);
  localparam [2:0] MUL = 0, DIV = 1, ADD = 2, SUB = 3, SQRT = 4, LESSER = 5, GREATER = 6, LESS = 7;

  wire x_bad, x_zero, x_sign, y_bad, y_zero, y_sign;
  wire signed [35:0] X, Y;
  lns_spec_decode #(W, FORMAT, MIN, MAX) u_x (x, x_bad, x_zero, x_sign, X);
  lns_spec_decode #(W, FORMAT, MIN, MAX) u_y (y, y_bad, y_zero, y_sign, Y);

  // Level 1: the result before its range is checked.
  wire addend_sign = y_sign ^ (op == SUB);
  wire signed [35:0] larger = X < Y ? Y : X;
  assign difference = X < Y ? Y - X : X - Y;
  assign subtract = x_sign != addend_sign;

  // Integers in the order of the values.
  function signed [35:0] rank_of(input is_zero, input sign, input signed [35:0] k);
    rank_of = is_zero ? 36'sd0 : sign ? MIN - 36'sd1 - k : k - MIN + 36'sd1;
  endfunction
  wire x_is_less = rank_of(x_zero, x_sign, X) < rank_of(y_zero, y_sign, Y);

  reg bad, zero, negative;
  reg signed [35:0] Z;
  always @* begin
    {bad, zero, negative, Z} = {x_bad || y_bad, 1'b0, x_sign ^ y_sign, 36'sd0};
    case (op)
      MUL: {zero, Z} = {x_zero || y_zero, X + Y};
      DIV: {bad, zero, Z} = {bad || y_zero, x_zero, X - Y};
      ADD, SUB:
      if (y_zero) {zero, negative, Z} = {x_zero, x_sign, X};
      else if (x_zero) {negative, Z} = {addend_sign, Y};
      else if (subtract && X == Y) zero = 1'b1;
      else begin
        negative = X < Y ? addend_sign : x_sign;
        Z = subtract ? larger - {4'd0, correction} : larger + {4'd0, correction};
      end
      SQRT: begin
        {bad, zero, negative} = {x_bad || x_sign && !x_zero, x_zero, 1'b0};
        Z = X >>> 1;
        if (TRUNCATE == 0 && X[0] && Z[0]) Z = Z + 36'sd1;  // a tie goes to even
      end
      LESSER: {zero, negative, Z} = x_is_less ? {x_zero, x_sign, X} : {y_zero, y_sign, Y};
      GREATER: {zero, negative, Z} = x_is_less ? {y_zero, y_sign, Y} : {x_zero, x_sign, X};
      LESS: ;
    endcase
    if ((built & 8'd1 << op) == 8'd0) bad = 1'b1;
  end

  // Level 2. A comparison gives an integer, which is not a word.
  wire [W-1:0] word;
  wire [2:0] raised;
  lns_spec_clip #(W, FORMAT, MIN, MAX) u_clip (bad, zero, negative, Z, word, raised);
  assign {result, flags} = op == LESS && !bad ? {{W - 1{1'b0}}, x_is_less, 3'b000} : {word, raised};
endmodule

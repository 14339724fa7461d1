// What a word means, for `lns prove`. `negative` and `log` mean nothing if it is bad or zero.
module lns_spec_decode #(
    parameter W = 16,
    parameter FORMAT = 0,  // 0 level2, 1 signed, 2 xlns
    parameter signed [35:0] MIN = -36'sd32768,
    parameter signed [35:0] MAX = 36'sd32766
) (
    input  wire [W-1:0]       word,
    output wire               bad,
    output wire               zero,
    output wire               negative,
    output wire signed [35:0] log
);
  localparam LEVEL2 = FORMAT == 0, SIGNED = FORMAT == 1, XLNS = FORMAT == 2;
  localparam [W-1:0] BIAS = XLNS ? 1 << (W - 2) : 0;
  localparam LOG_BITS = LEVEL2 ? W : W - 1;

  assign log = $signed({word ^ BIAS, {36 - W{1'b0}}} << (W - LOG_BITS)) >>> (36 - LOG_BITS);
  assign negative = !LEVEL2 && word[W-1];

  // In the signed formats, the log MIN - 1 stands for zero or NaN.
  wire in_range = MIN <= log && log <= MAX;
  assign bad = !in_range && (LEVEL2 || SIGNED && negative);
  assign zero = !in_range && !bad;
endmodule

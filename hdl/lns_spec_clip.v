// The word and flags for a value, for `lns prove`: the paper's CLIP, or the signed formats' saturation.
module lns_spec_clip #(
    parameter W = 16,
    parameter FORMAT = 0,  // 0 level2, 1 signed, 2 xlns
    parameter signed [35:0] MIN = -36'sd32768,
    parameter signed [35:0] MAX = 36'sd32766
) (
    input  wire               bad,
    input  wire               zero,
    input  wire               negative,
    input  wire signed [35:0] log,
    output reg  [W-1:0]       result,
    output reg  [2:0]         flags
);
  localparam [2:0] NONE = 3'b000, INVALID = 3'b100, OVERFLOW = 3'b010, UNDERFLOW = 3'b001;
  localparam LEVEL2 = FORMAT == 0, SIGNED = FORMAT == 1, XLNS = FORMAT == 2;
  localparam [W-1:0] BIAS = XLNS ? 1 << (W - 2) : 0;
  localparam [W-1:0] LARGEST = MAX[W-1:0], SIGNAL = LARGEST + 1, BLANK = MIN[W-1:0] - 1;

  function [W-1:0] word_of(input sign, input [W-1:0] k);
    word_of = LEVEL2 ? k : {sign, k[W-2:0]} ^ BIAS;
  endfunction

  always @* begin
    if (bad) flags = INVALID;
    else if (zero) flags = LEVEL2 ? UNDERFLOW : NONE;
    else flags = log > MAX ? OVERFLOW : log < MIN ? UNDERFLOW : NONE;

    if (LEVEL2 && flags != NONE) result = SIGNAL;
    else if (flags == INVALID) result = SIGNED ? word_of(1'b1, BLANK) : word_of(1'b0, LARGEST);
    else if (flags == OVERFLOW) result = word_of(negative, LARGEST);
    else if (flags == UNDERFLOW || zero) result = word_of(1'b0, BLANK);
    else result = word_of(negative, log[W-1:0]);
  end
endmodule

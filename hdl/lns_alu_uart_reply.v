// Sends a reply: a header byte with its top bit set, GROUPS more bytes of seven bits, and their check.
module lns_alu_uart_reply #(
    parameter GROUPS = 1,
    parameter [15:0] CLOCKS_PER_BIT = 16'd104
) (
    input  wire                clk,
    input  wire                rst,
    input  wire                start,
    input  wire [7*GROUPS+6:0] frame,  // the header's seven bits lowest
    output wire                tx
);
  localparam integer BYTES = GROUPS + 2;
  localparam integer COUNT_BITS = $clog2(BYTES + 1);

  reg [7*GROUPS+6:0] unsent;
  reg [6:0] sum;
  reg [COUNT_BITS-1:0] left;  // bytes to go, the check included
  wire byte_ready;
  lns_alu_uart_tx #(
      .CLOCKS_PER_BIT(CLOCKS_PER_BIT)
  ) u_tx (
      .clk(clk),
      .rst(rst),
      .valid(left != 0),
      .data({left == BYTES[COUNT_BITS-1:0], left == 1 ? sum : unsent[6:0]}),
      .ready(byte_ready),
      .tx(tx)
  );

  always @(posedge clk) begin
    if (rst) begin
      left <= 0;
    end else if (start) begin
      unsent <= frame;
      sum <= 7'd0;
      left <= BYTES[COUNT_BITS-1:0];
    end else if (byte_ready && left != 0) begin
      unsent <= unsent >> 7;
      sum <= sum + unsent[6:0];
      left <= left - 1'b1;
    end
  end
endmodule

// Serves the ALU over a UART, and lights an LED once it has passed a power-on self-test.
//
// A frame's first byte, and no other, has its top bit set, so a lost byte spoils only its own frame.
//   request  {1, op, tag[3:0]},     {y, x} in 7-bit groups from the lowest,  check
//   reply    {1, flags, tag[3:0]},  result in 7-bit groups from the lowest,  check
// The check is the sum of the frame's other bytes, modulo 128. A bad request gets no reply.
module lns_alu_shell #(
    parameter W = 16,
    parameter [15:0] CLOCKS_PER_BIT = 16'd104,
    parameter [0:0] LED_ACTIVE_LOW = 1'b0,
    parameter [7:0] TESTS = 8'd1,
    // {flags, result, op, y, x} for each test, the first lowest
    parameter [TESTS*(3*W+6)-1:0] TEST_VECTORS = 0
) (
    input  wire clk,
    input  wire rx,
    output wire tx,
    output wire led
);
  localparam integer REQUEST_GROUPS = (2 * W + 6) / 7;
  localparam integer REPLY_GROUPS = (W + 6) / 7;

  // The iCE40's block RAMs can misread just after configuration, so reset lasts 1,024 cycles.
  reg [10:0] power_on = 11'd0;
  wire rst = !power_on[10];
  always @(posedge clk) if (rst) power_on <= power_on + 11'd1;

  reg in_valid;
  reg [2:0] op;
  reg [W-1:0] x, y;
  wire out_valid;
  wire [W-1:0] result;
  wire [2:0] flags;
  lns_alu u_alu (
      .clk(clk),
      .rst(rst),
      .in_valid(in_valid),
      .op(op),
      .x(x),
      .y(y),
      .out_valid(out_valid),
      .result(result),
      .flags(flags)
  );

  // Requests
  wire byte_valid;
  wire [7:0] byte_in;
  lns_alu_uart_rx #(
      .CLOCKS_PER_BIT(CLOCKS_PER_BIT)
  ) u_rx (
      .clk(clk),
      .rst(rst),
      .rx(rx),
      .valid(byte_valid),
      .data(byte_in)
  );

  reg [6:0] header, request_sum;
  reg [7*REQUEST_GROUPS-1:0] operands;
  reg [3:0] request_left;  // bytes to come, the check included
  wire requested = byte_valid && request_left == 4'd1 && byte_in == {1'b0, request_sum};
  always @(posedge clk) begin
    if (rst) begin
      request_left <= 4'd0;
    end else if (byte_valid && byte_in[7]) begin
      header <= byte_in[6:0];
      request_sum <= byte_in[6:0];
      request_left <= REQUEST_GROUPS[3:0] + 4'd1;
    end else if (byte_valid && request_left != 4'd0) begin
      operands <= {byte_in[6:0], operands[7*REQUEST_GROUPS-1:7]};
      request_sum <= request_sum + byte_in[6:0];
      request_left <= request_left - 4'd1;
    end
  end

  // One operation at a time: first the self-test's, then the host's.
  reg [7:0] test;
  reg busy, failed;
  reg [3:0] tag;
  wire testing = test != TESTS;
  reg [3*W+5:0] test_vector;
  integer i;
  always @* begin
    test_vector = 0;
    for (i = 0; i < TESTS; i = i + 1)
      if (test == i[7:0]) test_vector = TEST_VECTORS[i*(3*W+6)+:3*W+6];
  end
  assign led = (!rst && !testing && !failed) ^ LED_ACTIVE_LOW;

  always @(posedge clk) begin
    in_valid <= 1'b0;
    if (rst) begin
      test <= 8'd0;
      busy <= 1'b0;
      failed <= 1'b0;
    end else if (!busy && (testing || requested)) begin
      {op, y, x} <= testing ? test_vector[2*W+2:0] : {header[6:4], operands[2*W-1:0]};
      tag <= header[3:0];
      in_valid <= 1'b1;
      busy <= 1'b1;
    end else if (out_valid) begin
      busy <= 1'b0;
      if (testing) test <= test + 8'd1;
      if (testing && {flags, result} != test_vector[3*W+5:2*W+3]) failed <= 1'b1;
    end
  end

  // Replies. One is shorter than a request, so it has gone before the next is due.
  reg [7*REPLY_GROUPS+6:0] reply;
  always @* begin
    reply = 0;
    reply[W+6:0] = {result, flags, tag};
  end
  lns_alu_uart_reply #(
      .GROUPS(REPLY_GROUPS),
      .CLOCKS_PER_BIT(CLOCKS_PER_BIT)
  ) u_reply (
      .clk(clk),
      .rst(rst),
      .start(out_valid && !testing),
      .frame(reply),
      .tx(tx)
  );
endmodule

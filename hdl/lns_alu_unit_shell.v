// Serves any unit over a UART, and lights an LED once it has passed a power-on self-test.
//
// A frame's first byte, and no other, has its top bit set, so a lost byte spoils only its own frame.
//   request  {1, 2'b00, reset, tag[3:0]},  the inputs in 7-bit groups from the lowest,   check
//   reply    {1, flags, tag[3:0]},         the outputs in 7-bit groups from the lowest,  check
// The check is the sum of the frame's other bytes, modulo 128. A bad request gets no reply. A unit may
// have state, so a request with the tag of the one before is answered again, and not run again.
module lns_alu_unit_shell #(
    parameter IN_BITS = 16,
    parameter OUT_BITS = 16,
    // Whether the lowest input is in_last. A beat without it has no outputs, and its reply is zeros.
    parameter [0:0] HAS_LAST = 1'b0,
    parameter [15:0] CLOCKS_PER_BIT = 16'd104,
    parameter [0:0] LED_ACTIVE_LOW = 1'b0,
    parameter [7:0] TESTS = 8'd1,
    // {flags, outputs, inputs} for each test, the first lowest
    parameter [TESTS*(IN_BITS+OUT_BITS+3)-1:0] TEST_VECTORS = 0
) (
    input  wire                clk,
    input  wire                rx,
    output wire                tx,
    output wire                led,
    output reg                 unit_rst,
    output reg                 in_valid,
    input  wire                in_ready,
    output wire [IN_BITS-1:0]  inputs,
    input  wire                out_valid,
    input  wire [OUT_BITS-1:0] outputs,
    input  wire [2:0]          flags
);
  localparam integer TEST_BITS = IN_BITS + OUT_BITS + 3;
  localparam integer REQUEST_GROUPS = (IN_BITS + 6) / 7;
  localparam integer REPLY_GROUPS = (OUT_BITS + 6) / 7;

  // The iCE40's block RAMs can misread just after configuration, so reset lasts 1,024 cycles.
  reg [10:0] power_on = 11'd0;
  wire rst = !power_on[10];
  always @(posedge clk) if (rst) power_on <= power_on + 11'd1;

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

  reg [4:0] header;
  reg [6:0] request_sum;
  reg [15:0] request_left;  // bytes to come, the check included
  wire requested = byte_valid && request_left == 16'd1 && byte_in == {1'b0, request_sum};
  always @(posedge clk) begin
    if (rst) begin
      request_left <= 16'd0;
    end else if (byte_valid && byte_in[7]) begin
      header <= byte_in[4:0];
      request_sum <= byte_in[6:0];
      request_left <= REQUEST_GROUPS[15:0] + 16'd1;
    end else if (byte_valid && request_left != 16'd0) begin
      request_sum <= request_sum + byte_in[6:0];
      request_left <= request_left - 16'd1;
    end
  end

  // One operation at a time: first the self-test's, then the host's.
  reg [7:0] test;
  reg busy, failed, has_tag, replies;
  reg [3:0] tag;
  reg [7*REQUEST_GROUPS-1:0] operands;
  reg [7*REPLY_GROUPS+6:0] answer;  // {outputs, flags, tag}
  wire [7*REQUEST_GROUPS+6:0] shifted = {byte_in[6:0], operands};
  wire testing = test != TESTS;
  reg [TEST_BITS-1:0] test_vector;
  integer i;
  always @* begin
    test_vector = 0;
    for (i = 0; i < TESTS; i = i + 1)
      if (test == i[7:0]) test_vector = TEST_VECTORS[i*TEST_BITS+:TEST_BITS];
  end
  assign inputs = operands[IN_BITS-1:0];
  assign led = (!rst && !testing && !failed) ^ LED_ACTIVE_LOW;
  wire is_open_beat = HAS_LAST && in_valid && in_ready && !operands[0];

  always @(posedge clk) begin
    unit_rst <= rst;
    replies <= 1'b0;
    if (in_ready) in_valid <= 1'b0;
    if (rst) begin
      {test, busy, failed, has_tag, in_valid} <= 0;
    end else if (busy) begin
      if (out_valid || is_open_beat) busy <= 1'b0;
      if (out_valid || is_open_beat) replies <= !testing;
      if (out_valid) answer[OUT_BITS+6:4] <= {outputs, flags};
      if (out_valid && testing) begin
        test <= test + 8'd1;
        unit_rst <= test == TESTS - 8'd1;
        if ({flags, outputs} != test_vector[TEST_BITS-1:IN_BITS]) failed <= 1'b1;
      end
    end else if (testing) begin
      operands[IN_BITS-1:0] <= test_vector[IN_BITS-1:0];
      {in_valid, busy} <= 2'b11;
    end else if (requested && !header[4] && has_tag && header[3:0] == tag) begin
      replies <= 1'b1;
    end else if (requested) begin
      {has_tag, tag} <= {1'b1, header[3:0]};
      answer <= 0;
      answer[3:0] <= header[3:0];
      {unit_rst, replies} <= {2{header[4]}};
      {in_valid, busy} <= {2{!header[4]}};
    end else if (byte_valid && request_left > 16'd1) begin
      operands <= shifted[7*REQUEST_GROUPS+6:7];
    end
  end

  // Replies. The host waits for each before it sends the next request.
  lns_alu_uart_reply #(
      .GROUPS(REPLY_GROUPS),
      .CLOCKS_PER_BIT(CLOCKS_PER_BIT)
  ) u_reply (
      .clk(clk),
      .rst(rst),
      .start(replies),
      .frame(answer),
      .tx(tx)
  );

  // Bits that are dropped on purpose.
  wire unused = &{1'b0, shifted[6:0]};
endmodule

// Receives bytes of 8 data bits, no parity and one stop bit. A byte with no stop bit is dropped.
module lns_alu_uart_rx #(
    parameter [15:0] CLOCKS_PER_BIT = 16'd104
) (
    input  wire       clk,
    input  wire       rst,
    input  wire       rx,
    output reg        valid,
    output reg  [7:0] data
);
  reg [1:0] synchroniser;
  wire line = synchroniser[1];
  reg [15:0] wait_clocks;
  reg [3:0] bits_left;  // 10 is the start bit, 1 the stop bit, 0 idle

  always @(posedge clk) begin
    synchroniser <= {synchroniser[0], rx};
    valid <= 1'b0;
    if (rst) begin
      bits_left <= 4'd0;
    end else if (bits_left == 4'd0) begin
      // Sample in the middle of each bit.
      wait_clocks <= CLOCKS_PER_BIT >> 1;
      if (!line) bits_left <= 4'd10;
    end else if (wait_clocks != 16'd1) begin
      wait_clocks <= wait_clocks - 16'd1;
    end else begin
      wait_clocks <= CLOCKS_PER_BIT;
      bits_left <= bits_left == 4'd10 && line ? 4'd0 : bits_left - 4'd1;
      if (bits_left == 4'd1) valid <= line;
      else data <= {line, data[7:1]};
    end
  end
endmodule

// Sends bytes of 8 data bits, no parity and one stop bit.
module lns_alu_uart_tx #(
    parameter [15:0] CLOCKS_PER_BIT = 16'd104
) (
    input  wire       clk,
    input  wire       rst,
    input  wire       valid,
    input  wire [7:0] data,
    output wire       ready,
    output wire       tx
);
  reg [8:0] inverted_bits;  // so that the line idles high from power-on
  reg [15:0] wait_clocks;
  reg [3:0] bits_left;

  assign ready = bits_left == 4'd0;
  assign tx = !inverted_bits[0];

  always @(posedge clk) begin
    if (rst) begin
      inverted_bits <= 9'd0;
      bits_left <= 4'd0;
    end else if (ready) begin
      wait_clocks <= CLOCKS_PER_BIT;
      if (valid) begin
        inverted_bits <= ~{data, 1'b0};
        bits_left <= 4'd10;
      end
    end else if (wait_clocks != 16'd1) begin
      wait_clocks <= wait_clocks - 16'd1;
    end else begin
      wait_clocks <= CLOCKS_PER_BIT;
      inverted_bits <= inverted_bits >> 1;
      bits_left <= bits_left - 4'd1;
    end
  end
endmodule

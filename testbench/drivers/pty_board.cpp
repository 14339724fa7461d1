// A board on a pseudo-terminal. Prints the terminal's path and the LED's level after the self-test,
// then serves until it is killed or has been idle for a minute.
//
// Usage: Vtop CLOCKS_PER_BIT [LOST]. The LOST-th byte each way is dropped.

#include <fcntl.h>
#include <poll.h>
#include <termios.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>

#include "Vtop.h"

namespace {

class Board {
 public:
  Board(int terminal, int clocks_per_bit, int lost)
      : terminal_(terminal), clocks_per_bit_(clocks_per_bit), lost_(lost) {}

  void Hold(bool level, int bits) {
    top_.rx = level;
    for (int clock = 0; clock < bits * clocks_per_bit_; ++clock) Tick();
  }

  void Send(unsigned char byte) {
    if (++sent_ == lost_) return;
    for (int bit = 0; bit < 10; ++bit) Hold((0x200 | byte << 1) >> bit & 1, 1);
  }

  bool Led() const { return top_.led; }

 private:
  void Tick() {
    top_.clk = 0;
    top_.eval();
    top_.clk = 1;
    top_.eval();
    if (clocks_into_byte_ == 0 && top_.tx) return;
    if (++clocks_into_byte_ % clocks_per_bit_ != clocks_per_bit_ / 2) return;
    if (clocks_into_byte_ / clocks_per_bit_ < 9) {
      byte_ = byte_ >> 1 | top_.tx << 7;
    } else {
      if (++received_ != lost_ && write(terminal_, &byte_, 1) != 1) exit(1);
      clocks_into_byte_ = 0;
    }
  }

  Vtop top_;
  const int terminal_, clocks_per_bit_, lost_;
  int sent_ = 0, received_ = 0, clocks_into_byte_ = 0;
  unsigned char byte_ = 0;
};

}  // namespace

int main(int argc, char** argv) {
  const int terminal = posix_openpt(O_RDWR | O_NOCTTY);
  if (argc < 2 || grantpt(terminal) || unlockpt(terminal)) return 2;
  // Holding the far end open keeps the terminal alive between hosts.
  const int far_end = open(ptsname(terminal), O_RDWR | O_NOCTTY);
  termios settings;
  tcgetattr(far_end, &settings);
  cfmakeraw(&settings);
  tcsetattr(far_end, TCSANOW, &settings);

  Board board(terminal, atoi(argv[1]), argc > 2 ? atoi(argv[2]) : 0);
  board.Hold(true, 1);
  // A kernel with a long interval takes many cycles to pass its self-test.
  const bool dark = board.Led();
  for (int round = 0; round < 40 && board.Led() == dark; ++round) board.Hold(true, 40);
  printf("%s %d\n", ptsname(terminal), board.Led());
  fflush(stdout);

  pollfd waiting{terminal, POLLIN, 0};
  while (poll(&waiting, 1, 60000) == 1) {
    unsigned char bytes[256];
    const ssize_t count = read(terminal, bytes, sizeof bytes);
    if (count <= 0) return 1;
    for (ssize_t i = 0; i < count; ++i) board.Send(bytes[i]);
    // Time for the last reply to go out.
    board.Hold(true, 80);
  }
  return 0;
}

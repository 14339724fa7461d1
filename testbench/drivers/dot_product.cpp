// Clocks the rust-hdl example through cycles.txt, and prints its outputs after each edge.

#include <cstdio>

#include "Vtop.h"

int main() {
  Vtop top;
  FILE* cycles = fopen("cycles.txt", "r");
  unsigned rst, in_valid, a, b, c, d;
  while (fscanf(cycles, "%u %u %u %u %u %u", &rst, &in_valid, &a, &b, &c, &d) == 6) {
    top.rst = rst, top.in_valid = in_valid, top.a = a, top.b = b, top.c = c, top.d = d;
    for (top.clock = 0; top.clock < 2; ++top.clock) top.eval();
    top.out_valid ? printf("%u %u\n", top.result, top.flags) : printf("idle\n");
  }
}

// Clocks a Verilated design through batches of cycles. It knows nothing of arithmetic: `lns` makes
// the stimulus and checks the response.
//
// A batch, on stdin and stdout alike, is a 32-bit count and then that many rows of 32-bit
// words. A row is the design's `stimulus` or `response` port, sampled just before the rising edge.
//
// Usage: driver SEED [TRACE]. With a ready signal, `lns` defines which words hold the handshake. A row
// is then held until it is taken, and there is a response for each cycle. Bit 1 of a row's reset word
// asks for noise: while the design is not ready, it gets the inverse of the row's data and valid bit.

#include <unistd.h>

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <vector>

#include "Vtop.h"
#include "verilated.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

// Verilator's runtime asks for this when the design does not keep time itself.
double sc_time_stamp() { return 0; }

namespace {

constexpr size_t kStimulusWords = LNS_STIMULUS_WORDS;
constexpr size_t kResponseWords = LNS_RESPONSE_WORDS;

class Bench {
 public:
  explicit Bench([[maybe_unused]] const char* trace_path) {
#if VM_TRACE
    top_->trace(&trace_, 99);
    trace_.open(trace_path);
#endif
  }

#if !defined(LNS_SOURCE_READY)
  void Play(const uint32_t* row) {
    Drive(row);
    Sample();
    Clock();
  }
#elif !defined(LNS_SINK_READY)
  void Play(const uint32_t* row) {
    for (uint32_t cycle = 0; cycle < 2 * LNS_INTERVAL; ++cycle) {
      Drive(row);
      const uint32_t ready = top_->response[LNS_SOURCE_READY] & 1;
      if (!ready) DriveAnyNoise(row);
      Sample();
      Clock();
      if (ready || !(row[LNS_SOURCE_VALID] & 1) || row[LNS_RESET] & 1) return;
    }
  }
#else
  // The row's ready word is a pattern with a bit for each cycle, and ones after those. A design that
  // is still not ready after as many again has been found at fault.
  void Play(const uint32_t* row) {
    std::vector<uint32_t> inputs(row, row + kStimulusWords);
    const auto ready_with = [&](uint32_t sink_ready) {
      inputs[LNS_SINK_READY] = sink_ready;
      Drive(inputs.data());
      return top_->response[LNS_SOURCE_READY] & 1;
    };
    for (uint32_t cycle = 0; cycle < 64 + LNS_INTERVAL; ++cycle) {
      const uint32_t sink_ready = cycle < 32 ? row[LNS_SINK_READY] >> cycle & 1 : 1;
      // Bit 1 of the response tells what the source would have seen with the opposite ready.
      const uint32_t ready_otherwise = ready_with(!sink_ready);
      const uint32_t ready = ready_with(sink_ready);
      if (!ready) DriveAnyNoise(inputs.data());
      uint32_t& sampled = Sample()[LNS_SOURCE_READY];
      sampled = (sampled & 1) | ready_otherwise << 1;
      Clock();
      if (ready || !(row[LNS_SOURCE_VALID] & 1) || row[LNS_RESET] & 1) return;
    }
  }
#endif

  bool Reply(FILE* out) {
#if VM_TRACE
    trace_.flush();
#endif
    const uint32_t count = responses_.size() / kResponseWords;
    fwrite(&count, sizeof count, 1, out);
    fwrite(responses_.data(), sizeof(uint32_t), responses_.size(), out);
    responses_.clear();
    return fflush(out) == 0;
  }

 private:
  void Drive(const uint32_t* row) {
    for (size_t i = 0; i < kStimulusWords; ++i) top_->stimulus[i] = row[i];
    top_->clk = 0;
    top_->eval();
  }

#if defined(LNS_SOURCE_READY)
  void DriveAnyNoise(const uint32_t* row) {
    if (!(row[LNS_RESET] & 2)) return;
    uint32_t noise[kStimulusWords];
    for (size_t i = 0; i < kStimulusWords; ++i) noise[i] = ~row[i];
    noise[LNS_RESET] = row[LNS_RESET];
#if defined(LNS_SINK_READY)
    noise[LNS_SINK_READY] = row[LNS_SINK_READY];
#endif
    Drive(noise);
  }
#endif

  uint32_t* Sample() {
    for (size_t i = 0; i < kResponseWords; ++i) responses_.push_back(top_->response[i]);
    return &responses_[responses_.size() - kResponseWords];
  }

  void Clock() {
    Dump();
    top_->clk = 1;
    top_->eval();
    Dump();
  }

  void Dump() {
#if VM_TRACE
    trace_.dump(time_ += 5);
#endif
  }

  std::unique_ptr<Vtop> top_ = std::make_unique<Vtop>();
  std::vector<uint32_t> responses_;
#if VM_TRACE
  VerilatedVcdC trace_;
  uint64_t time_ = 0;
#endif
};

}  // namespace

int main(int argc, char** argv) {
  if (argc < 2) return 2;
  // Whatever the design prints goes to stderr, clear of the responses.
  FILE* out = fdopen(dup(STDOUT_FILENO), "wb");
  dup2(STDERR_FILENO, STDOUT_FILENO);

  // Registers start at random, as they may in silicon.
  Verilated::randReset(2);
  Verilated::randSeed(atoi(argv[1]));
  Verilated::traceEverOn(argc > 2);
  Bench bench(argc > 2 ? argv[2] : nullptr);

  uint32_t count;
  std::vector<uint32_t> rows;
  while (fread(&count, sizeof count, 1, stdin) == 1) {
    rows.resize(count * kStimulusWords);
    if (fread(rows.data(), sizeof(uint32_t), rows.size(), stdin) != rows.size()) return 2;
    for (size_t at = 0; at < rows.size(); at += kStimulusWords) bench.Play(&rows[at]);
    if (!bench.Reply(out)) return 2;
  }
  return 0;
}

// What both halves of the harness share; harness.py is the other end, and defines LANES, IQ_BITS,
// BIN_BITS, SPECTRUM_CLOCKS and LIMIT. Commands and answers are 32-bit words:
//
//   WRITE n, then n (address, value) pairs  -> nothing
//   READ address                            -> value
//   SAMPLES n or BINS n, then n words       -> clocks to drain, m, then m records
//
// They pass through the front half, which replaces samples by what crosses the cut in each clock.

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <type_traits>
#include <vector>

#include "Vtop.h"

// Verilator escapes the double underscore that joins an interface and its member.
#define PORT(interface, member) top->interface##___05F##member

enum Command : uint32_t { WRITE, READ, SAMPLES, BINS };
using Wide = unsigned __int128;

static Vtop *top;

// The design's own step. Vtop::eval() adds 150 instructions of locking for threads.
// The name is Verilator's private one, so the harness also runs without it.
void Vtop___024root___eval(Vtop___024root *) __attribute__((weak));

static void tick() {
    top->clk ^= 1;
    if (Vtop___024root___eval)
        Vtop___024root___eval(top->rootp);
    else
        top->eval();
}

// Verilator gives a port an integer type up to 64 bits, and an array of words beyond.
template <typename Port> static void drive(Port &port, Wide value) {
    if constexpr (std::is_integral_v<Port>)
        port = value;
    else
        for (size_t n = 0; n < sizeof(Port) / 4; n++) port[n] = value >> 32 * n;
}

template <typename Word> static std::vector<Word> receive(size_t count) {
    std::vector<Word> words(count);
    if (fread(words.data(), sizeof(Word), count, stdin) != count) exit(0);
    return words;
}

template <typename Word> static void send(const std::vector<Word> &words) {
    fwrite(words.data(), sizeof(Word), words.size(), stdout);
    fflush(stdout);
}

// Clocks that cross the cut at a time: enough to hide the pipe, few enough for the halves to overlap.
static const size_t BATCH = 2048;

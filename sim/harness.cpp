// Feeds the core a word every clock and takes every record. harness.py is the other end, and
// defines LANES, IQ_BITS, BIN_BITS and LIMIT. Commands and answers are 32-bit words:
//
//   WRITE n, then n (address, value) pairs  -> nothing
//   READ address                            -> value
//   SAMPLES n or BINS n, then n words       -> clocks to drain, m, then m records of four words

#include <unistd.h>

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <thread>
#include <vector>

#include "Vtop.h"

enum Command : uint32_t { WRITE, READ, SAMPLES, BINS };
using Words = std::vector<uint32_t>;

// What the core's bus takes. Its inputs reach it one clock later, through harness.v.
static const int WRITE_CLOCKS = 8, READ_CLOCKS = 3;

static Vtop *top;
static Words records;

static Words receive(size_t count) {
    Words words(count);
    if (fread(words.data(), sizeof(uint32_t), count, stdin) != count) _exit(0);
    return words;
}

static void send(const Words &words) {
    fwrite(words.data(), sizeof(uint32_t), words.size(), stdout);
    fflush(stdout);
}

static void give_up(const char *reason) {
    fputs(reason, stderr);
    _exit(1);
}

// The end of the input is seen only between commands, and a command can take minutes.
static void die_with(pid_t parent) {
    while (getppid() == parent) usleep(200'000);
    _exit(0);
}

// Verilator gives a port an integer type up to 64 bits, and an array of words beyond. Both are
// little-endian, so `fields` of `bits` bits each are packed from the first byte on.
template <typename Port> static void drive(Port &port, const uint32_t *fields, int bits) {
    uint32_t packed[LANES + 1] = {};
    for (int lane = 0; lane < LANES; lane++) {
        uint64_t shifted = uint64_t(fields[lane]) << lane * bits % 32;
        packed[lane * bits / 32] |= uint32_t(shifted);
        packed[lane * bits / 32 + 1] |= shifted >> 32;
    }
    memcpy(static_cast<void *>(&port), packed, sizeof port);
}

// One clock. A record that leaves in it is kept for the next answer.
static void tick() {
    top->clk = 0;
    top->eval();
    if (top->record_valid) records.insert(records.end(), top->record.data(), top->record.data() + 4);
    top->clk = 1;
    top->eval();
}

static void wait(int clocks) {
    while (clocks--) tick();
}

static void tick_while_ready() {
    if (!top->ready) give_up("the core refused input although every record was taken");
    tick();
}

static void drain() {
    tick_while_ready();  // the last word enters the core
    uint32_t clocks = 0;
    for (; top->busy; tick_while_ready())
        if (++clocks > LIMIT) give_up("the core did not finish its last tile");
    send({clocks, uint32_t(records.size() / 4)});
    send(records);
    records.clear();
}

// A word holds I in its low half and Q in its high half.
static void run_samples(const Words &words) {
    const uint32_t mask = (1u << IQ_BITS) - 1;
    top->samples_valid = 1;
    for (size_t at = 0; at < words.size(); at += LANES) {
        uint32_t samples[LANES];
        for (int lane = 0; lane < LANES; lane++) {
            uint32_t word = words[at + lane];
            samples[lane] = (word >> 16 & mask) << IQ_BITS | (word & mask);
        }
        drive(top->samples, samples, 2 * IQ_BITS);
        tick_while_ready();
    }
    top->samples_valid = 0;
    drain();
}

static void run_bins(const Words &words) {
    top->bins_valid = 1;
    for (size_t at = 0; at < words.size(); at += LANES) {
        drive(top->bin_word, &words[at], BIN_BITS);
        tick_while_ready();
    }
    top->bins_valid = 0;
    drain();
}

static void write_registers(const Words &pairs) {
    top->write = 1;
    for (size_t n = 0; n < pairs.size(); n += 2) {
        top->address = pairs[n];
        top->write_data = pairs[n + 1];
        tick();
    }
    top->write = 0;
    wait(1 + WRITE_CLOCKS);
}

static void read_register(uint32_t address) {
    top->address = address;
    wait(1 + READ_CLOCKS);
    send({top->read_data});
}

static void reset() {
    top->reset = 1;
    wait(8);
    top->reset = 0;
    wait(8);
}

// The argument is the parent's process ID.
int main(int, char **arguments) {
    std::thread(die_with, atoi(arguments[1])).detach();
    // Without this Verilator starts a thread for each processor, which the design never uses.
    Verilated::defaultContextp()->threads(1);
    top = new Vtop;
    reset();
    for (;;) {
        Words head = receive(2);
        switch (head[0]) {
        case WRITE: write_registers(receive(2 * head[1])); break;
        case READ: read_register(head[1]); break;
        case SAMPLES: run_samples(receive(head[1])); break;
        case BINS: run_bins(receive(head[1])); break;
        }
    }
}

// The exported Verilog between a receiver that never pauses and a processor's bus.
//
//     board SAMPLES ADC_PERIOD_PS CLOCKS_PER_SAMPLE
//
// The receiver plays SAMPLES, pairs of int16, round and round from power-on. uio.c sends its
// requests to standard input, a socket. Standard output gets the sample with which each run
// starts, and last the number of pulses on `trigger`.

#include <unistd.h>

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <random>
#include <vector>

#include "Vtop.h"

enum { READ, WRITE, WAIT, SLEEP };
struct Request { uint32_t kind, offset, value; };
struct Reply { uint32_t value, played_all, microseconds; };

constexpr uint64_t CPU_PERIOD_PS = 10000;
constexpr uint32_t TAKE_SAMPLES = 4 * 0x801;

static Vtop *top;
static std::vector<int16_t> samples;
static uint64_t now_ps, adc_edge_ps = 1234, adc_period_ps, clocks_per_sample, adc_clocks, played;
static uint64_t triggers;
static std::mt19937 random_bits(1);

static void adc_clock() {
    top->adc_valid = adc_clocks++ % clocks_per_sample == 0;
    size_t at = 2 * played % samples.size();
    top->adc_data_i = top->adc_valid ? samples[at] : random_bits();
    top->adc_data_q = top->adc_valid ? samples[at + 1] : random_bits();
    played += top->adc_valid;
    top->adc_clk = 0;
    top->eval();
    top->adc_clk = 1;
    top->eval();
    adc_edge_ps += adc_period_ps - 100 + random_bits() % 201;
}

static void cpu_clock() {
    for (now_ps += CPU_PERIOD_PS; adc_edge_ps < now_ps;) adc_clock();
    top->s_axi_aclk = 0;
    top->eval();
    bool was_high = top->trigger;
    top->s_axi_aclk = 1;
    top->eval();
    triggers += top->trigger && !was_high;
}

// Returns just before the clock in which the handshake happens.
static void until(const CData &signal) {
    for (int clocks = 0; !signal; clocks++) {
        if (clocks == 100) { fputs("the bus hangs\n", stderr); exit(1); }
        cpu_clock();
    }
}

static void handshake(CData &ours, const CData &theirs) {
    ours = 1;
    until(theirs);
    cpu_clock();
    ours = 0;
}

static uint32_t bus_read(uint32_t offset) {
    top->s_axi_araddr = offset;
    handshake(top->s_axi_arvalid, top->s_axi_arready);
    until(top->s_axi_rvalid);
    for (int late = random_bits() % 4; late; late--) cpu_clock();
    uint32_t value = top->s_axi_rdata;
    handshake(top->s_axi_rready, top->s_axi_rvalid);
    return value;
}

static void bus_write(uint32_t offset, uint32_t value) {
    top->s_axi_awaddr = offset;
    top->s_axi_wdata = value;
    top->s_axi_wstrb = 15;
    top->s_axi_wvalid = 1;
    handshake(top->s_axi_awvalid, top->s_axi_awready);
    top->s_axi_wvalid = 0;
    handshake(top->s_axi_bready, top->s_axi_bvalid);
}

int main(int, char **argv) {
    FILE *file = fopen(argv[1], "rb");
    for (int16_t part; fread(&part, sizeof part, 1, file);) samples.push_back(part);
    adc_period_ps = atoi(argv[2]);
    clocks_per_sample = atoi(argv[3]);

    top = new Vtop;
    top->s_axi_aresetn = 0;
    for (int clocks = 0; clocks < 3000; clocks++) {
        top->s_axi_aresetn = clocks >= 16;
        cpu_clock();
    }
    uint64_t start = 0;
    for (Request request; read(0, &request, sizeof request) == sizeof request;) {
        Reply reply = {};
        if (request.kind == READ) {
            reply.value = bus_read(request.offset);
        } else if (request.kind == WRITE) {
            if (request.offset == TAKE_SAMPLES && request.value) printf("%lu\n", start = played);
            bus_write(request.offset, request.value);
        } else {
            uint64_t end_ps = now_ps + request.value * UINT64_C(1000000);
            while (now_ps < end_ps && !(request.kind == WAIT && top->irq)) cpu_clock();
            reply.value = top->irq;
        }
        reply.played_all = played - start >= samples.size() / 2;
        reply.microseconds = now_ps / 1000000;
        if (write(0, &reply, sizeof reply) < 0) return 1;
    }
    printf("%lu\n", triggers);
    return 0;
}

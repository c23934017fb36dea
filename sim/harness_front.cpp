// The front half: runs samples through the spectrum, and passes all other commands on.

#include <fcntl.h>

using Cut = std::remove_reference_t<decltype(top->cut)>;

static void transform(const std::vector<uint32_t> &words) {
    const uint32_t mask = (1u << IQ_BITS) - 1;
    const size_t clocks = words.size() / LANES;
    std::vector<Cut> batch;
    for (size_t clock = 0; clock < clocks + SPECTRUM_CLOCKS; clock++) {
        Wide value = 0;
        top->valid = clock < clocks;
        for (int lane = LANES; top->valid && lane--;) {
            uint32_t word = words[clock * LANES + lane];
            value = value << 2 * IQ_BITS | (word >> 16 & mask) << IQ_BITS | (word & mask);
        }
        drive(top->samples, value);
        batch.push_back(top->cut);
        tick();
        if (batch.size() == BATCH) {
            send(batch);
            batch.clear();
        }
    }
    send(batch);
}

int main() {
#ifdef F_SETPIPE_SZ
    // Room to run well ahead, so that the back half never waits while this one shares a core.
    fcntl(fileno(stdout), F_SETPIPE_SZ, 1 << 20);
#endif
    top = new Vtop;
    top->eval();
    for (;;) {
        auto head = receive<uint32_t>(2);
        auto words = receive<uint32_t>(head[0] == READ ? 0 : head[0] == WRITE ? 2 * head[1] : head[1]);
        send(head);
        if (head[0] == SAMPLES)
            transform(words);
        else
            send(words);
    }
}

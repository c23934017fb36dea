// Runs a board's System and connects its UART pins to the terminal on standard input.
// virtual_board.h, BIT_CLOCKS and REST_IN_REPLIES come in front of this file.

namespace {

// The crossings work at any ratio of the clocks, so the core, which is slow to simulate, is all but
// stopped while a request is still on the wire, and with REST_IN_REPLIES while a reply is.
constexpr unsigned LINK_CLOCKS_PER_RESTING_CORE_CLOCK = 256;
constexpr unsigned CLOCKS_BEFORE_PAUSE = 1 << 18;
constexpr unsigned RESET_CLOCKS = 64;
constexpr unsigned BITS_PER_TURN = 40;

class Board {
public:
    explicit Board(const char *codes) : adc(codes) { top.rx = 1; }

    void reset() {
        top.reset = 1;
        for (unsigned n = 0; n < RESET_CLOCKS; n++) tick(true);
        top.reset = 0;
        for (unsigned n = 0; n < RESET_CLOCKS; n++) tick(true);
    }

    void send(uint8_t byte) {
        for (unsigned bits = 0x200 | byte << 1; bits; bits >>= 1) {
            top.rx = bits & 1;
            for (unsigned n = 0; n < BIT_CLOCKS; n++) rest();
        }
    }

    void idle(unsigned clocks) {
        while (clocks--) REST_IN_REPLIES && since_start ? rest() : tick(true);
    }

    std::vector<uint8_t> received;

private:
    void rest() { tick(++resting % LINK_CLOCKS_PER_RESTING_CORE_CLOCK == 0); }

    void tick(bool with_core) {
        const bool with_adc = with_core && adc.due();
        top.link_clock = 1, top.core_clock = with_core;
        top.eval();
        top.link_clock = 0, top.core_clock = 0, top.adc_clock = with_adc;
        top.eval();
        if (with_adc) adc.advance(top);
        listen();
    }

    void listen() {
        if (!since_start && top.tx) return;
        const unsigned bit = since_start / BIT_CLOCKS;
        if (since_start++ % BIT_CLOCKS != BIT_CLOCKS / 2) return;
        if (bit < 9) {
            shift = shift >> 1 | top.tx << 7;
        } else {
            if (top.tx) received.push_back(shift);
            since_start = 0;
        }
    }

    Vtop top;
    Adc adc;
    unsigned resting = 0, since_start = 0;
    uint8_t shift = 0;
};

}  // namespace

int main(int argc, char **argv) {
    Board &board = start<Board>(argc, argv);
    for (unsigned quiet = 0;;) {
        if (reset_pressed) reset_pressed = 0, board.reset();
        uint8_t bytes[4096];
        const ssize_t count = read(STDIN_FILENO, bytes, sizeof bytes);
        if (count > 0) {
            for (ssize_t n = 0; n < count; n++) board.send(bytes[n]);
            quiet = 0;
        } else if (count == 0 || (errno != EAGAIN && errno != EINTR)) {
            return 0;  // whoever started the board has closed the terminal
        } else if (quiet < CLOCKS_BEFORE_PAUSE) {
            board.idle(BITS_PER_TURN * BIT_CLOCKS);
            quiet += BITS_PER_TURN * BIT_CLOCKS;
        } else {
            pause_until_spoken_to();
        }
        if (!board.received.empty()) {
            // As on a real line, what nobody reads is lost once the terminal's buffer is full.
            [[maybe_unused]] const ssize_t written =
                write(STDIN_FILENO, board.received.data(), board.received.size());
            board.received.clear();
        }
    }
}

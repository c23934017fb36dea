// What the virtual boards share, whatever their link. A board's first argument is a file of 16-bit
// I and Q codes that its ADC plays in a loop, and its second the descriptor of a pipe from its
// owner. Its link is on standard input. SIGUSR1 presses the reset button.

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <thread>
#include <vector>

#include "Vtop.h"

namespace {

volatile std::sig_atomic_t reset_pressed = 1;

class Adc {
public:
    explicit Adc(const char *path) {
        if (std::FILE *file = std::fopen(path, "rb")) {
            for (uint16_t pair[2]; std::fread(pair, sizeof pair, 1, file) == 1;)
                codes.insert(codes.end(), pair, pair + 2);
            std::fclose(file);
        }
    }

    // Call this once a core clock. The ADC has three clocks to the core's four.
    bool due() { return !codes.empty() && ++core_clocks % 4; }

    // Call this after the rising edge has been evaluated.
    void advance(Vtop &top) {
        top.adc_clock = 0, top.adc___05Fvalid = 1;
        top.adc___05Fi = codes[next] & 0xFFF, top.adc___05Fq = codes[next + 1] & 0xFFF;
        next = (next + 2) % codes.size();
    }

private:
    std::vector<uint16_t> codes;
    size_t next = 0;
    unsigned core_clocks = 0;
};

// Nothing is ever written to the pipe. The system closes it however the owner ends, SIGKILL too.
void end_with_owner(int pipe) {
    char byte;
    while (read(pipe, &byte, 1) < 0 && errno == EINTR) continue;
    std::_Exit(0);
}

void attach_to_owner(const char *pipe) {
    std::thread(end_with_owner, std::atoi(pipe)).detach();
    std::signal(SIGUSR1, [](int) { reset_pressed = 1; });
    fcntl(STDIN_FILENO, F_SETFL, O_NONBLOCK);
}

// Makes the board from the program's two arguments, and tells the owner that it is ready.
template <class Board> Board &start(int argc, char **argv) {
    if (argc != 3) std::_Exit(2);
    attach_to_owner(argv[2]);
    static Board board(argv[1]);
    std::puts("ready");
    std::fflush(stdout);
    return board;
}

// A board that hears nothing is paused, so that it uses no processor time.
void pause_until_spoken_to() {
    pollfd link{STDIN_FILENO, POLLIN, 0};
    poll(&link, 1, 1000);
}

}  // namespace

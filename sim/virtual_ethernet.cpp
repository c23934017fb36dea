// Runs a board's EthernetSystem, and stands in for its network. Each datagram for the UDP socket on
// standard input goes to the RGMII pins as a whole Ethernet frame, and each frame from those pins
// goes back as a datagram. virtual_board.h, BOARD_MAC, BOARD_IP and BOARD_PORT come in front of
// this file.

#include <arpa/inet.h>
#include <sys/socket.h>

namespace {

using Bytes = std::vector<uint8_t>;

constexpr uint64_t HOST_MAC = 0x020000000001;
constexpr size_t PREAMBLE = 8, GAP = 12, LEAST_FRAME = 60, FCS = 4, MOST_PAYLOAD = 1472;
// Where the headers and the payload begin in a frame.
constexpr size_t IP = 14, UDP = IP + 20, PAYLOAD = UDP + 8;

// In clocks of the RGMII, each of which carries a byte.
constexpr unsigned RESET_CLOCKS = 64, START_CLOCKS = 1024, CLOCKS_PER_TURN = 128;
constexpr unsigned CLOCKS_BEFORE_PAUSE = 1 << 15;

void append(Bytes &bytes, uint64_t value, unsigned size) {
    while (size--) bytes.push_back(value >> 8 * size);
}

uint32_t field(const uint8_t *bytes, unsigned size) {
    uint32_t value = 0;
    while (size--) value = value << 8 | *bytes++;
    return value;
}

uint32_t frame_check(const uint8_t *bytes, size_t size) {
    uint32_t crc = ~0u;
    while (size--) {
        crc ^= *bytes++;
        for (unsigned bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1 ? 0xEDB88320 : 0);
    }
    return __builtin_bswap32(~crc);  // it is the one field that is sent low byte first
}

uint16_t ip_checksum(const uint8_t *header) {
    uint32_t sum = 0;
    for (size_t n = 0; n < UDP - IP; n += 2) sum += field(header + n, 2);
    while (sum >> 16) sum = (sum & 0xFFFF) + (sum >> 16);
    return ~sum;
}

Bytes frame_of(const sockaddr_in &sender, const uint8_t *payload, size_t size) {
    Bytes frame;
    append(frame, BOARD_MAC, 6), append(frame, HOST_MAC, 6), append(frame, 0x0800, 2);
    append(frame, 0x4500, 2), append(frame, PAYLOAD - IP + size, 2);
    append(frame, 0x4000, 4);  // no identification, and not to be fragmented
    append(frame, 64, 1), append(frame, IPPROTO_UDP, 1), append(frame, 0, 2);
    append(frame, ntohl(sender.sin_addr.s_addr), 4), append(frame, BOARD_IP, 4);
    const uint16_t checksum = ip_checksum(&frame[IP]);
    frame[IP + 10] = checksum >> 8, frame[IP + 11] = checksum;
    append(frame, ntohs(sender.sin_port), 2), append(frame, BOARD_PORT, 2);
    append(frame, PAYLOAD - UDP + size, 2), append(frame, 0, 2);
    frame.insert(frame.end(), payload, payload + size);
    if (frame.size() < LEAST_FRAME) frame.resize(LEAST_FRAME);
    append(frame, frame_check(frame.data(), frame.size()), FCS);
    return frame;
}

// As a host's network card and system would, this drops a frame with anything wrong in it.
void deliver(const uint8_t *frame, size_t size) {
    if (size < LEAST_FRAME + FCS) return;
    size -= FCS;
    if (field(frame + size, FCS) != frame_check(frame, size)) return;
    if ((uint64_t{field(frame, 2)} << 32 | field(frame + 2, 4)) != HOST_MAC) return;
    if (field(frame + 12, 2) != 0x0800 || ip_checksum(frame + IP)) return;
    if (frame[IP + 9] != IPPROTO_UDP || field(frame + UDP, 2) != BOARD_PORT) return;
    const size_t end = UDP + field(frame + UDP + 4, 2);
    if (end < PAYLOAD || end > size || end != IP + field(frame + IP + 2, 2)) return;
    if (frame[IP + 16] != 127) return;  // nothing leaves this machine

    sockaddr_in to{};
    to.sin_family = AF_INET;
    to.sin_addr.s_addr = htonl(field(frame + IP + 16, 4));
    to.sin_port = htons(field(frame + UDP + 2, 2));
    sendto(STDIN_FILENO, frame + PAYLOAD, end - PAYLOAD, 0, (sockaddr *)&to, sizeof to);
}

class Board {
public:
    explicit Board(const char *codes) : adc(codes) {}

    void reset() {
        top.reset = 1;
        idle(RESET_CLOCKS);
        top.reset = 0;
        idle(START_CLOCKS);
    }

    void send(const Bytes &frame) {
        for (size_t n = 1; n <= PREAMBLE; n++) tick(true, n < PREAMBLE ? 0x55 : 0xD5);
        for (const uint8_t byte : frame) tick(true, byte);
        idle(GAP);
    }

    void idle(unsigned clocks) {
        while (clocks--) tick(false, 0);
    }

private:
    // The link and the core have a clock for every two bytes, which just keeps up with the line.
    void tick(bool valid, uint8_t byte) {
        slow_clock = !slow_clock;
        const bool with_adc = slow_clock && adc.due();
        top.link_clock = top.core_clock = slow_clock;
        top.rgmii___05Frx_ctl = valid;
        top.rgmii___05Frx_clock = 1, top.rgmii___05Frx_data = byte & 0xF;
        top.eval();
        const bool sending = top.rgmii___05Ftx_ctl;
        const uint8_t low = top.rgmii___05Ftx_data;
        top.rgmii___05Frx_clock = 0, top.rgmii___05Frx_data = byte >> 4, top.adc_clock = with_adc;
        top.eval();
        if (with_adc) adc.advance(top);

        if (sending) {
            received.push_back(low | top.rgmii___05Ftx_data << 4);
        } else if (!received.empty()) {
            if (received.size() > PREAMBLE) deliver(&received[PREAMBLE], received.size() - PREAMBLE);
            received.clear();
        }
    }

    Vtop top;
    Adc adc;
    bool slow_clock = false;
    Bytes received;
};

}  // namespace

int main(int argc, char **argv) {
    Board &board = start<Board>(argc, argv);
    for (unsigned quiet = 0;;) {
        if (reset_pressed) reset_pressed = 0, board.reset();
        uint8_t payload[MOST_PAYLOAD + 1];
        sockaddr_in sender{};
        socklen_t length = sizeof sender;
        const ssize_t size =
            recvfrom(STDIN_FILENO, payload, sizeof payload, 0, (sockaddr *)&sender, &length);
        if (size >= 0) {
            // A longer one would come in fragments, which a board cannot put together.
            if (size_t(size) <= MOST_PAYLOAD) board.send(frame_of(sender, payload, size));
            quiet = 0;
        } else if (quiet < CLOCKS_BEFORE_PAUSE) {
            board.idle(CLOCKS_PER_TURN);
            quiet += CLOCKS_PER_TURN;
        } else {
            pause_until_spoken_to();
        }
    }
}

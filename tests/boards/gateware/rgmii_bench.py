"""An Ethernet board at its RGMII pins, under cocotbext-eth, with the clocks of a Colorlight."""

import logging
import math
import struct
from ipaddress import IPv4Address
from typing import NamedTuple
from unittest import mock

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.task import bridge, resume
from cocotb.triggers import Timer, with_timeout
from cocotbext.eth import GmiiFrame, RgmiiSink, RgmiiSource

from dyadscan.boards.gateware.ethernet.stack import STALL_CLOCKS
from dyadscan.boards.network import Addresses, Message
from dyadscan.golden.model import Model
from dyadscan.golden.settings import Settings
from dyadscan.link import ethernet
from dyadscan.link.board import open_board
from dyadscan.link.datagrams import decode, encode

IPV4, ARP, ICMP, UDP = 0x0800, 0x0806, 1, 17
LINK_NS = 20


class Station(NamedTuple):
    mac: bytes
    ip: bytes
    port: int


def station(mac, ip, port):
    return Station(bytes.fromhex(mac.replace(":", "")), IPv4Address(ip).packed, port)


BOARD = station(Addresses().mac, Addresses().ip, Addresses().udp_port)
HOST = station("02:11:22:33:44:55", "192.168.1.7", 40000)
FAR_HOST = station("02:66:77:88:99:aa", "10.1.2.3", 50000)  # its MAC address is a router's


def checksum(data):
    total = sum(struct.unpack(f">{(len(data) + 1) // 2}H", data + bytes(len(data) % 2)))
    return struct.pack(">H", ~(total % 0xFFFF or 0xFFFF) & 0xFFFF)


def ip_frame(sender, protocol, payload, *, to=BOARD):
    start = struct.pack(">HHIBB", 0x4500, 20 + len(payload), 0x4000, 64, protocol)
    header = start + checksum(start + sender.ip + to.ip) + sender.ip + to.ip
    return to.mac + sender.mac + struct.pack(">H", IPV4) + header + payload


def udp_frame(sender, data, *, to=BOARD):
    header = struct.pack(">HHHH", sender.port, to.port, 8 + len(data), 0)
    return ip_frame(sender, UDP, header + data, to=to)


def echo(kind, data):
    rest = struct.pack(">HH", 0x1234, 1) + data
    return bytes([kind, 0]) + checksum(bytes([kind, 0]) + rest) + rest


def arp(operation, sender, target_mac, target_ip):
    start = struct.pack(">HHHBBH", ARP, 1, IPV4, 6, 4, operation)
    return start + sender.mac + sender.ip + target_mac + target_ip


class Network:
    def __init__(self, dut):
        def pins(way):
            return (getattr(dut, f"rgmii__{way}_{name}") for name in ("data", "ctl", "clock"))

        logging.getLogger("cocotb.top").setLevel(logging.WARNING)
        self.dut = dut
        self.source = RgmiiSource(*pins("rx"))
        # The simulation has no delays, so the sent clock is skewed here, as a PHY would.
        data, control, _ = pins("tx")
        self.sink = RgmiiSink(data, control, dut.adc_clock)

    async def start(self):
        dut = self.dut
        dut.reset.value = 1
        Clock(dut.core_clock, 13334, "ps").start()
        Clock(dut.link_clock, LINK_NS, "ns").start()
        Clock(dut.rgmii__rx_clock, 8, "ns").start()
        await Timer(2, "ns")
        Clock(dut.adc_clock, 8, "ns").start()  # the ADC's port is idle, so its clock is spare
        await Timer(1, "us")
        dut.reset.value = 0
        await Timer(8, "us")
        self.sink.clear()
        return self

    def send(self, frame):
        self.source.send_nowait(GmiiFrame.from_payload(frame))

    async def receive(self):
        frame = await with_timeout(self.sink.recv(), 2, "ms")
        assert frame.check_fcs() and not any(frame.error or [])
        assert len(frame.get_payload()) >= 60
        return bytes(frame.get_payload())

    async def receive_ip(self, to, protocol):
        frame = await self.receive()
        assert frame[:14] == to.mac + BOARD.mac + struct.pack(">H", IPV4)
        assert checksum(frame[14:34]) == bytes(2)
        assert (frame[23], frame[26:34]) == (protocol, BOARD.ip + to.ip)
        return frame[34 : 14 + int.from_bytes(frame[16:18])]

    async def receive_udp(self, to):
        data = await self.receive_ip(to, UDP)
        assert struct.unpack(">HHH", data[:6]) == (BOARD.port, to.port, len(data))
        return data[8:]

    async def assert_silent(self):
        await self.source.wait()
        await Timer(5, "us")
        assert self.sink.empty()

    async def assert_answers(self):
        self.send(udp_frame(HOST, encode(Message.ASK, 77, 0)))
        assert decode(await self.receive_udp(HOST)).session == 77


@cocotb.test()
async def answers_arp_and_ping(dut):
    network = await Network(dut).start()
    network.send(b"\xff" * 6 + HOST.mac + arp(1, HOST, bytes(6), BOARD.ip))
    expected = HOST.mac + BOARD.mac + arp(2, BOARD, HOST.mac, HOST.ip)
    assert (await network.receive()).startswith(expected)
    for sender, size in (HOST, 56), (FAR_HOST, 32), (HOST, 0), (HOST, 33), (HOST, 127), (HOST, 128):
        data = bytes(range(size))
        network.send(ip_frame(sender, ICMP, echo(8, data)))
        assert await network.receive_ip(sender, ICMP) == echo(0, data)


@cocotb.test()
async def ignores_what_is_for_others(dut):
    network = await Network(dut).start()
    ask, other = encode(Message.ASK, 1, 0), BOARD._replace(ip=FAR_HOST.ip)
    network.send(b"\xff" * 6 + HOST.mac + arp(1, HOST, bytes(6), other.ip))
    network.send(ip_frame(HOST, ICMP, echo(8, bytes(56)), to=other))
    network.send(udp_frame(HOST, ask, to=other))
    network.send(udp_frame(HOST, ask, to=BOARD._replace(port=BOARD.port + 1)))
    network.send(ip_frame(HOST, 6, bytes(40)))
    network.send(BOARD.mac + HOST.mac + b"\x86\xdd" + bytes(100))
    await network.assert_silent()
    await network.assert_answers()


@cocotb.test()
async def outlives_malformed_frames(dut):
    network = await Network(dut).start()
    whole = udp_frame(HOST, encode(Message.ASK, 1, 0))
    for size in range(len(whole)):
        network.source.send_nowait(GmiiFrame.from_raw_payload(whole[:size]))
    for size in range(20):
        network.send(udp_frame(HOST, bytes(size)))
    await network.assert_silent()
    await network.assert_answers()

    # A ping that is longer than its header says fills LiteEth's buffer, and jams it.
    network.send(ip_frame(HOST, ICMP, echo(8, bytes(56))) + bytes(400))
    await Timer(LINK_NS * STALL_CLOCKS + 20_000, "ns")
    await network.assert_answers()


class Socket:
    """Stands in for the host's. Simulated time stops while the host thinks."""

    def __init__(self, network):
        self._network, self._unsent = network, []
        self.pings = 0

    def send(self, data):
        self._unsent.append(data)

    def send_burst(self, datagrams):
        self._unsent += datagrams

    def receive(self, seconds):
        return resume(self._receive)()

    async def _receive(self):
        network, pinged = self._network, len(self._unsent) > 1
        if pinged:
            network.send(ip_frame(FAR_HOST, ICMP, echo(8, bytes(56))))
            network.send(udp_frame(FAR_HOST, encode(Message.ASK, 5, 0)))
        while self._unsent:
            network.send(udp_frame(HOST, self._unsent.pop(0)))
        if pinged:
            await network.receive_ip(FAR_HOST, ICMP)
            assert decode(await network.receive_udp(FAR_HOST)).message == Message.BUSY
            self.pings += 1
        return await network.receive_udp(HOST)

    def close(self):
        pass


@cocotb.test()
async def replays_at_25_million_samples_a_second_while_another_host_talks(dut):
    socket = Socket(await Network(dut).start())
    rng, count = np.random.default_rng(1), 1 << 14
    iq = np.rint(rng.normal(scale=500, size=(count, 2)))
    iq[:, 0] += 400 * np.cos(np.arange(count))
    iq = iq.astype(np.int16)

    @resume
    async def now():
        return get_sim_time("sec")

    def host():
        with open_board("udp://simulated", timeout=math.inf, resend=False) as board:
            settings = Settings.known_noise(board.config, 2 * 500**2)
            board.load(settings)
            start = now()
            found = board.process(iq)
            seconds = now() - start
            assert board.connection.retries == 0
            return found, Model(board.config, settings).process(iq), seconds

    patience = {"HOLD_PERIOD": 3600, "_BURST_SECONDS": 3600}
    with mock.patch.multiple(ethernet, Socket=lambda port: socket, **patience):
        found, expected, seconds = await bridge(host)()
    print(f"{count} samples and {len(found)} records at {count / seconds / 1e6:.1f} MS/s")
    assert np.array_equal(found, expected) and len(found) >= 16
    assert socket.pings and count / seconds >= 25e6

import pytest

from dyadscan.boards.gateware.uart import UartReceiver, UartTransmitter

BYTES = [0x00, 0xFF, 0x55, 0xAA, 0x01, 0x80, 0x7E]
CLOCK = 1e-8


def bits_of(byte, stop=1):
    return [0, *(byte >> n & 1 for n in range(8)), stop]


def receive(simulate, bit_clocks, levels):
    """The bytes heard in (level, length in bits) pairs."""
    receiver, heard = UartReceiver(bit_clocks=bit_clocks), []

    async def line(ctx):
        for level, length in [(1, 1.37), *levels, (1, 3)]:
            ctx.set(receiver.rx, level)
            await ctx.delay(length * bit_clocks * CLOCK)

    async def listen(ctx):
        async for _, _, valid, byte in ctx.tick().sample(receiver.o.valid, receiver.o.payload):
            if valid:
                heard.append(byte)

    simulate(receiver, line, background=[listen])
    return heard


@pytest.mark.parametrize("bit_clocks", [7, 8, 9, 10])
@pytest.mark.parametrize("stretch", [0.975, 1, 1.025])
def test_receives_back_to_back_bytes_at_a_baud_rate_that_is_off(simulate, bit_clocks, stretch):
    levels = [(bit, stretch) for byte in 3 * BYTES for bit in bits_of(byte)]
    assert receive(simulate, bit_clocks, levels) == 3 * BYTES


def test_ignores_a_glitch_and_a_byte_with_no_stop_bit(simulate):
    broken = [(bit, 1) for bit in bits_of(0x12, stop=0)[:-1]] + [(0, 0.7), (1, 2)]
    good = [(bit, 1) for bit in bits_of(0x34)]
    assert receive(simulate, 8, [(0, 0.2), (1, 1), *broken, *good]) == [0x34]


def test_transmits_with_no_gap(simulate):
    transmitter, levels = UartTransmitter(bit_clocks=5), []

    async def send(ctx):
        ctx.set(transmitter.i.valid, 1)
        for byte in BYTES:
            ctx.set(transmitter.i.payload, byte)
            await ctx.tick().until(transmitter.i.ready)
        ctx.set(transmitter.i.valid, 0)
        await ctx.tick().repeat(60)

    async def watch(ctx):
        async for _, _, level in ctx.tick().sample(transmitter.tx):
            levels.append(level)

    simulate(transmitter, send, background=[watch])
    expected = [bit for byte in BYTES for bit in bits_of(byte) for _ in range(5)]
    assert levels[: len(expected) + 5] == [1, *expected, 1, 1, 1, 1]

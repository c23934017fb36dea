"""The Ethernet link behind LiteEth, word by word."""

import itertools
import struct

import pytest

from dyadscan.boards.gateware.ethernet.link import DatagramLink
from dyadscan.boards.gateware.ethernet.sample_queue import QUEUE_WORDS
from dyadscan.boards.network import BODY_WORDS, MAX_PAYLOAD, Message
from dyadscan.boards.protocol import VERSION, Kind
from dyadscan.link.datagrams import decode, encode

pytestmark = pytest.mark.slow

HOST = {"mac": 0x0211_2233_4455, "ip": 0x0A00_0001, "port": 4000}
SESSION = 0xC0FF_EE01


def packed(words):
    return struct.pack(f"<{len(words)}I", *words)


def write(tag, *values):
    return packed([VERSION | Kind.WRITE << 8, tag, *(word for v in values for word in (9, v))])


class Bench:
    """`written` has the values of the register writes, and `replayed` the words for the core."""

    def __init__(self):
        self.link, self.written, self.replayed, self.sent = DatagramLink(), [], [], []

    async def surroundings(self, ctx):
        link, tx, samples, words = self.link, self.link.tx, self.link.samples, []
        events = link.access.start, samples.valid & samples.ready, tx.valid & tx.ready, tx.last
        values = link.access.w_data, samples.payload.word, tx.word, tx.words, tx.peer
        for clock in itertools.count():
            ctx.set(tx.ready, clock % 3 != 0)
            _, _, *sampled = await ctx.tick().sample(*events, *values)
            started, replayed, sent, last, value, sample, word, length, peer = sampled
            ctx.set(link.access.done, started)
            if started:
                self.written.append(value)
            if replayed:
                self.replayed.append(sample)
            if sent:
                words.append(word)
            if sent and last:
                assert length == len(words)
                self.sent.append(({name: peer[name] for name in HOST}, decode(packed(words))))
                words = []

    async def raw(self, ctx, data, peer=HOST):
        """The answer, if there is one."""
        rx, words = self.link.rx, struct.unpack(f"<{len(data) // 4}I", data)
        ctx.set(rx.peer, peer)
        for n, word in enumerate(words, 1):
            ctx.set(rx.valid, 1)
            ctx.set(rx.word, word)
            ctx.set(rx.last, n == len(words))
            await ctx.tick()
        ctx.set(rx.valid, 0)
        await ctx.tick().repeat(40)
        if not self.sent:
            return None
        to, answer = self.sent.pop()
        assert to == peer and not self.sent
        return answer

    async def send(self, ctx, message, number=0, body=b"", *, session=SESSION, peer=HOST):
        return await self.raw(ctx, encode(message, session, number, body), peer)


@pytest.fixture
def owned(simulate):
    """Runs a script on a link that HOST has claimed."""

    def run(script):
        bench = Bench()

        async def host(ctx):
            free = await bench.send(ctx, Message.ASK)
            assert (free.message, free.about, free.session) == (Message.FREE, Message.ASK, SESSION)
            assert (await bench.send(ctx, Message.CLAIM, free.number)).message == Message.YOURS
            ctx.set(bench.link.samples.ready, 1)
            await script(ctx, bench)

        simulate(bench.link, host, background=[bench.surroundings])

    return run


def test_requests_are_carried_out_once_and_never_after_a_later_one(owned):
    async def script(ctx, bench):
        first = await bench.send(ctx, Message.REQUEST, 1, write(71, 10))
        assert first.body == packed([VERSION | Kind.DONE << 8, 71, 2])
        assert await bench.send(ctx, Message.REQUEST, 1, write(71, 10)) == first
        # The numbers wrap, and a request that the host gave up leaves a gap in them.
        for number, value in (2**31 - 1, 20), (2**32 - 2, 30), (3, 40):
            assert await bench.send(ctx, Message.REQUEST, number, write(value, value))
        for late in 2, 2**32 - 2:
            assert await bench.send(ctx, Message.REQUEST, late, write(30, 30)) is None
        too_long = write(50, *range(MAX_PAYLOAD // 2 + 1))
        for body in too_long, too_long[:4], b"":
            assert await bench.send(ctx, Message.REQUEST, 4, body) is None
        assert bench.written == [10, 20, 30, 40]

    owned(script)


def test_samples_are_taken_only_whole_sound_and_in_order(owned):
    async def script(ctx, bench):
        datagrams = [encode(Message.SAMPLES, SESSION, n, packed([n, n + 10])) for n in range(3)]
        for n in 1, 0, 0, 2:
            assert await bench.raw(ctx, datagrams[n]) is None
        for at in range(0, len(datagrams[1]), 4):
            spoiled = bytearray(datagrams[1])
            spoiled[at + 2] ^= 0x10
            assert await bench.raw(ctx, spoiled) is None
            assert not at or await bench.raw(ctx, datagrams[1][:at]) is None
        assert (await bench.send(ctx, Message.REQUEST, 1, write(1))).number == 1
        for n in 1, 2:
            await bench.raw(ctx, datagrams[n])
        assert bench.replayed == [0, 10, 1, 11, 2, 12]

    owned(script)


def test_samples_that_find_no_room_are_left_for_the_host_to_send_again(owned):
    async def script(ctx, bench):
        fitting = QUEUE_WORDS // BODY_WORDS
        words = list(range((fitting + 1) * BODY_WORDS))
        bodies = [packed(words[at : at + BODY_WORDS]) for at in words[::BODY_WORDS]]
        ctx.set(bench.link.samples.ready, 0)
        for number, body in enumerate(bodies):
            await bench.send(ctx, Message.SAMPLES, number, body)
        assert (await bench.send(ctx, Message.REQUEST, 1, write(1))).number == fitting
        ctx.set(bench.link.samples.ready, 1)
        await bench.send(ctx, Message.SAMPLES, fitting, bodies[fitting])
        await ctx.tick().repeat(QUEUE_WORDS)
        assert bench.replayed == words

    owned(script)


@pytest.mark.parametrize(
    "other",
    [{"session": 5}, {"peer": HOST | {"port": 4001}}, {"peer": HOST | {"ip": 0x0A00_0002}}],
    ids=["session", "port", "ip"],
)
def test_another_host_changes_nothing_until_the_owner_falls_silent(owned, other):
    async def script(ctx, bench):
        assert await bench.send(ctx, Message.SAMPLES, 0, packed([1]), **other) is None
        for message, body in (Message.REQUEST, write(1, 1)), (Message.RELEASE, b""):
            busy = await bench.send(ctx, message, 1, body, **other)
            assert (busy.message, busy.about) == (Message.BUSY, message)
        assert await bench.send(ctx, Message.HOLD) is None
        still = await bench.send(ctx, Message.CLAIM, busy.number, **other)
        assert (still.message, still.number) == (Message.BUSY, busy.number + 1)
        assert bench.written == bench.replayed == []

        taken = await bench.send(ctx, Message.CLAIM, still.number, **other)
        assert taken.message == Message.YOURS
        assert (await bench.send(ctx, Message.REQUEST, 1, write(1, 1))).message == Message.BUSY
        assert (await bench.send(ctx, Message.RELEASE, **other)).message == Message.FREE
        late_copy = await bench.send(ctx, Message.CLAIM, still.number, **other)
        assert late_copy.message == Message.FREE and bench.written == []

    owned(script)


def test_another_version_gets_a_notice_and_a_boards_message_gets_nothing(owned, monkeypatch):
    async def script(ctx, bench):
        assert await bench.send(ctx, Message.FREE, session=5) is None
        monkeypatch.setattr("dyadscan.link.datagrams.VERSION", 2)
        notice = await bench.send(ctx, Message.REQUEST, 1, write(1, 1))
        assert (notice.version, notice.about, bench.written) == (1, Message.REQUEST, [])

    owned(script)

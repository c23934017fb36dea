import numpy as np
import pytest

from dyadscan.boards.gateware import bursts
from dyadscan.boards.gateware.bursts import Bursts, burst_period
from dyadscan.golden.config import Config
from dyadscan.golden.model import Model
from dyadscan.golden.settings import Settings


def generate(simulate, config, period, *lengths):
    """One array of samples for each run of the source."""
    source, runs = Bursts(config, period=period), []

    async def bench(ctx):
        for length in lengths:
            ctx.set(source.run, 0)
            await ctx.tick().repeat(8)
            ctx.set(source.run, 1)
            words = []
            while len(words) < length // config.lanes:
                *_, valid, word = await ctx.tick().sample(
                    source.o.valid, source.o.payload.as_value()
                )
                assert valid or not words, "the source paused"
                if valid:
                    words.append(word.to_bytes(config.lanes * config.iq_bits // 4, "little"))
            parts = np.frombuffer(b"".join(words), f"<i{config.iq_bits // 8}")
            runs.append(parts.reshape(-1, 2))

    simulate(source, bench)
    return runs


@pytest.mark.slow
@pytest.mark.parametrize(("lanes", "iq_bits"), [(1, 8), (8, 16)])
def test_a_floor_learnt_from_it_finds_its_bursts_and_nothing_else(simulate, lanes, iq_bits):
    config, period = Config(fft=256, lanes=lanes, iq_bits=iq_bits, max_signals=2), 64
    (samples,) = generate(simulate, config, period, period * config.fft)
    records = Model(config, Settings(learn_frames=48)).process(samples)
    width = config.fft // bursts.SLOTS
    assert records["frame_start"].tolist() == list(range(period - bursts.BURST_FRAMES, period))
    assert np.all(abs(records["bin_start"] - bursts.FIRST_SLOT * width) <= 4)
    assert np.all(abs(records["bin_stop"] - (bursts.FIRST_SLOT + 1) * width) <= 4)
    assert not records["clipped"].any()


@pytest.mark.parametrize("lanes", [2, 8])
def test_starts_the_same_sequence_again(simulate, lanes):
    first, _, again = generate(simulate, Config(lanes=lanes), 16, 200, 1234, 200)
    assert np.array_equal(first, again)
    assert np.array_equal(first, bursts.noise_samples(Config(), 200))


@pytest.mark.parametrize("lanes", [1, 4, 8])
def test_bursts_come_a_few_times_a_second_and_never_during_learning(lanes):
    config = Config(lanes=lanes)
    assert 2 < 125e6 / config.frame_clocks / burst_period(config, 125e6) < 6
    assert burst_period(config, 1e3) - bursts.BURST_FRAMES > Settings().learn_frames

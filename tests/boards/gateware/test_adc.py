import numpy as np
import pytest

from dyadscan.boards.gateware.adc import AdcPort
from dyadscan.golden.config import Config


def sample(simulate, config, codes, *, adc_mhz, gaps=0.0, offset_binary=False):
    """The samples that reach the core, and the indices of those flagged as after a gap."""
    port, samples, overruns = AdcPort(config), [], []
    rng = np.random.default_rng(1)

    async def adc(ctx):
        ctx.set(port.offset_binary, offset_binary)
        for i, q in codes:
            while rng.random() < gaps:
                await ctx.tick("adc")
            ctx.set(port.pins.valid, 1)
            ctx.set(port.pins.i, int(i))
            ctx.set(port.pins.q, int(q))
            await ctx.tick("adc")
            ctx.set(port.pins.valid, 0)
        await ctx.delay(1e-6)

    async def core(ctx):
        async for *_, valid, beat, overrun in ctx.tick().sample(
            port.o.valid, port.o.payload, port.overrun
        ):
            if overrun:
                overruns.append(len(samples))
            if valid:
                samples.extend([lane.i, lane.q] for lane in beat)

    simulate(port, adc, background=[core], sync=100, adc=adc_mhz)
    return np.array(samples), overruns


@pytest.mark.parametrize(
    ("lanes", "adc_mhz", "gaps"),
    [(1, 99.9, 0), (1, 17, 0.3), (2, 199, 0), (4, 399, 0), (4, 90, 0.3)],
)
def test_carries_every_sample_up_to_the_full_rate_of_the_core(simulate, lanes, adc_mhz, gaps):
    codes = np.random.default_rng(2).integers(-2048, 2047, (400, 2))
    samples, overruns = sample(simulate, Config(lanes=lanes), codes, adc_mhz=adc_mhz, gaps=gaps)
    assert np.array_equal(samples, 16 * codes)
    assert overruns == []


@pytest.mark.parametrize("lanes", [1, 8])
def test_an_adc_that_is_too_fast_has_each_of_its_gaps_flagged(simulate, lanes):
    codes = np.stack([np.arange(800), -np.arange(800)], axis=1)
    samples, overruns = sample(simulate, Config(lanes=lanes), codes, adc_mhz=130 * lanes)
    gaps = np.flatnonzero(np.diff(samples[:, 0]) != 16) + 1
    assert len(gaps) > 5
    assert overruns == gaps.tolist()
    assert np.array_equal(samples[:, 0], -samples[:, 1])


@pytest.mark.parametrize("offset_binary", [False, True])
@pytest.mark.parametrize(
    ("iq_bits", "expected"),
    [
        (16, [-32768, -16, 0, 32736, 32767]),
        (12, [-2048, -1, 0, 2046, 2047]),
        (8, [-128, -1, 0, 127, 127]),
    ],
)
def test_the_rails_of_the_adc_are_the_rails_of_the_core(simulate, iq_bits, expected, offset_binary):
    codes = np.array([-2048, -1, 0, 2046, 2047]) + 2048 * offset_binary
    samples, _ = sample(
        simulate,
        Config(iq_bits=iq_bits),
        np.stack([codes, codes[::-1]], axis=1),
        adc_mhz=50,
        offset_binary=offset_binary,
    )
    assert samples.T.tolist() == [expected, expected[::-1]]

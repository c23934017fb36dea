import sys
import threading

import numpy as np
import pytest

from dyadscan.golden.config import Config
from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.model import Model
from dyadscan.golden.settings import Settings
from dyadscan.run.runner import Runner
from dyadscan.run.steering import Step

CONFIG = Config(fft=64)


def step(number):
    """One frame, with a signal in the bin of its number."""
    powers = np.ones((1, CONFIG.fft))
    powers[0, number] = 100
    return Step(number + 1, powers, None)


class Gated(Model):
    def __init__(self):
        super().__init__(CONFIG, Settings.for_powers(CONFIG))
        self.gate = threading.Event()

    def process_powers(self, powers):
        assert self.gate.wait(60)
        return super().process_powers(powers)


def runner(backend, used, ahead=2):
    return Runner(backend, lambda step, records: used.extend(records["bin_start"]), ahead)


@pytest.mark.parametrize("ahead", [0, 2])
def test_every_step_is_used_in_order_and_few_wait(ahead):
    backend, used, switch = Gated(), [], sys.getswitchinterval()
    backend.gate.set()
    with runner(backend, used, ahead) as running:
        for number in range(40):
            running.run(step(number))
            assert len(used) > number - ahead
    assert used == list(range(40))
    assert sys.getswitchinterval() == pytest.approx(switch, abs=1e-5)


def test_steps_under_way_are_used_before_bad_input_is_reported():
    backend, used = Gated(), []
    with pytest.raises(DyadscanError, match="bad input"), runner(backend, used) as running:
        running.run(step(0))
        running.run(step(1))
        assert not used
        backend.gate.set()
        raise DyadscanError("bad input")
    assert used == [0, 1]


def test_nothing_is_used_after_a_step_that_failed():
    backend, used = Gated(), []
    with pytest.raises(DyadscanError, match="negative"), runner(backend, used, 3) as running:
        for each in step(0), step(1)._replace(data=-step(1).data), step(2):
            running.run(each)
        backend.gate.set()
    assert used == [0]

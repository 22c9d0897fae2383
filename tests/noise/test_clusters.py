import numpy as np

from lk_fourierfold.noise.events import PhaseBins

CYCLES = np.arange(0, 40, 1 / 200.3)
crowding = PhaseBins(CYCLES, 1.0, 201).crowding


def test_events_that_fall_evenly_do_not_crowd():
    for seed in range(50):
        events = np.random.default_rng(seed).random(len(CYCLES)) < 10 ** (-3 + seed % 3)
        assert crowding(events).min() > 1e-5


def test_one_long_event_does_not_crowd_but_one_in_many_orbits_does():
    near = np.abs(CYCLES % 1 - 0.3) < 0.03
    events = np.random.default_rng(0).random(len(CYCLES)) < 0.003
    assert crowding(events | near & (CYCLES < 1)).min() > 1e-3
    chance = crowding(events | near & (CYCLES < 20))
    assert chance[60] < 1e-15 and chance[100:].min() > 1e-3

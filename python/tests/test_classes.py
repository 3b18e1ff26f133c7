"""Priorities, weights and each class's own targets."""

import pickle
from dataclasses import replace

import pytest
import statmux as sm

VOICE = sm.OnOff(name="voice", count=5, peak=1, mean_on=1, mean_off=2)
DATA = sm.OnOff(name="data", count=3, peak=2, mean_on=2, mean_off=7)


def prioritised():
    voice = replace(VOICE, priority=1, target={"delay": 0.1})
    return sm.Scenario([voice, replace(DATA, priority=2, target={"delay": 3, "quantile": 0.99})], capacity=6)


def test_each_class_has_its_own_loss_and_delay():
    link = sm.Scenario([VOICE, DATA], capacity=3.85, buffer=4)
    assert len(link.loss().answers) == 1
    assert link.loss(by_class=True).values[1:] == pytest.approx([0.0291666092952, 0.0580512864014])
    assert prioritised().delay(0.9, capacity=3.85, class_name="data")["mean_delay"] == pytest.approx(1.90625762515)


def test_sizes_and_controllers_keep_the_classes_targets():
    link = prioritised()
    size = link.size_capacity()
    assert [(row.class_name, row.binds) for row in size.of("late")] == [("voice", False), ("data", True)]
    assert link.delay(0.99, capacity=size.value, class_name="data").value == pytest.approx(3, rel=1e-5)
    assert link.size_capacity(one_queue=True).value > size.value == link.size_capacity(delay=3, class_name="data").value
    assert list(size.to_frame()["binds"].dropna()) == [False, True]
    controller = sm.Controller(link, "voice")
    while controller.admit("voice"):
        pass
    assert controller.counts["voice"] == link.admit("voice").value


def test_the_keys_survive_toml_and_pickles():
    link = prioritised()
    assert sm.Scenario.from_toml(link.to_toml()) == link == pickle.loads(pickle.dumps(link))
    with pytest.raises(sm.InvalidInputError, match="counts from 1"):
        sm.Scenario(replace(VOICE, priority=0))


def test_traces_are_replayed_side_by_side_by_their_own_times():
    voice = sm.Trace.from_values([1, 1], times=[101, 130], kind="packets", unit="bit")
    data = sm.Trace.from_values([5, 0.5], times=[100, 129], kind="packets", unit="bit")
    link = sm.Scenario(
        [replace(voice, name="voice", priority=1), replace(data, name="data", priority=2)], capacity="1 bit/s"
    )
    [mean] = link.delay(class_name="voice").of("mean_delay")
    assert (mean.value, mean.kind) == (2, "measured")

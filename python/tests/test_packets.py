"""Whole packets from Python."""

import pickle

import numpy as np
import pytest
import statmux

CALLS = statmux.Scenario(
    statmux.Constant(count=24, rate="80 kbit/s"), capacity="2 Mbit/s", packet="200 B", buffer="8 packets"
)


def test_a_packet_size_makes_a_packet_queue_and_a_question_may_ask_for_the_fluid():
    assert (CALLS.loss().answer.queue, CALLS.loss().value) == ("packets", pytest.approx(2.2347e-3, rel=1e-4))
    with pytest.warns(statmux.StatmuxWarning, match="whole packets"):
        fluid = CALLS.loss(queue="fluid").answer
    assert (fluid.queue, fluid.value, fluid.caveat) == ("fluid", 0, "fluid")


def test_a_buffer_comes_in_either_unit():
    assert CALLS.size_buffer(loss=1e-6).answer.buffer_packets == 13
    in_bytes = CALLS.size_buffer(loss=1e-6, unit="bytes").answer
    assert in_bytes.buffer_packets is None
    assert 12 * 1600 < in_bytes.value < 13 * 1600
    assert list(CALLS.loss(buffer=["2 packets", "4 packets"]).to_frame()["buffer_packets"]) == [2, 4]


def test_the_link_s_new_keys_survive_toml_and_pickles():
    scenario = CALLS.replace(overhead="4 B", queue="packets")
    assert statmux.Scenario.from_toml(scenario.to_toml()) == scenario == pickle.loads(pickle.dumps(scenario))
    assert scenario.describe()["load"] == pytest.approx([0.96 * 204 / 200])


def test_packets_from_arrays_are_dropped_whole():
    times = np.repeat(np.arange(20.0), 2) + np.tile([0, 0.001], 20)
    trace = statmux.Trace.from_values(np.full(40, 1000), times=times, kind="packets", unit="B")
    assert statmux.Scenario(trace, capacity="80 kbit/s", buffer="1500 B").loss().value == 0.5


def test_a_burst_is_fitted_to_a_loss_for_each_number_of_senders():
    port = statmux.Scenario(statmux.OnOff(senders=1, peak=10, mean=0.05), capacity=1, buffer=40)
    fitted = port.fit_burst(loss=0.05, senders=[1, 3])
    for senders, length in zip([1, 3], fitted["burst_length"], strict=True):
        assert port.loss(senders=senders, mean_on=length).value == pytest.approx(0.05, rel=1e-6)


def test_the_controller_admits_what_whole_packets_allow():
    controller = statmux.Controller(CALLS, loss=1e-3)
    [name] = controller.counts
    while controller.admit(name):
        pass
    assert controller.counts[name] == CALLS.admit(loss=1e-3).value < 24

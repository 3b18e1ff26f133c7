"""Speed and blocking from Python."""

import pickle

import pytest
import statmux

HOMES = statmux.Scenario(statmux.OnOff(count=250, peak="100 Mbit/s", mean="3 Mbit/s"), capacity="1.2 Gbit/s")
CALLS = statmux.Scenario(
    [
        statmux.PoissonBursts(name="voice", peak=1, mean=20),
        statmux.OnOff(name="video", count=12, peak=5, activity=0.25),
    ],
    capacity=60,
)


def test_speeds_and_their_targets():
    result = HOMES.speed([0.05, 0.5], share=[0.8, 1])
    assert result.values == pytest.approx([98178025.484] * 2)
    assert result["slow"][0] == pytest.approx(0.0195111146228)
    assert list(result.to_frame().query("metric == 'slow'")["share"]) == [0.8, 1]
    sized = HOMES.size_capacity(slow=1e-3)
    assert (sized.value, sized.kind) == (pytest.approx(1.52e9), "exact")
    assert [rule.headroom for rule in sized.of("rule_slow")] == [1.2, 2]
    assert HOMES.admit(slow=0.05).value == 277


def test_a_speed_test_needs_the_bursts():
    with pytest.raises(statmux.InvalidInputError, match="mean_on"):
        HOMES.speed(test="10 s")
    tested = HOMES.speed(test="10 s", mean_on="2 s", capacity="900 Mbit/s").of("slow")[0]
    assert (tested.kind, tested.test) == ("estimate", 10)


def test_blocking_and_its_targets():
    assert CALLS.blocking().values == pytest.approx([0.00115738045799, 0.006350783223])
    assert CALLS.blocking(class_name="video").answer.class_name == "video"
    assert CALLS.size_capacity(blocking=0.01, class_name="voice").value < CALLS.size_capacity(blocking=0.01).value
    assert CALLS.admit("video", blocking=0.01, target_class="voice").value > CALLS.admit("video", blocking=0.01).value
    assert statmux.Scenario.from_toml(CALLS.to_toml()) == pickle.loads(pickle.dumps(CALLS)) == CALLS


def test_a_report_follows_its_target():
    assert "Mean speed against capacity" in HOMES.report(slow=0.05, share=0.9)
    assert "Refused attempts against capacity" in CALLS.report(blocking=0.01)

"""The controller with a horizon."""

import datetime

import pytest
import statmux


@pytest.fixture
def failover(root):
    return statmux.load(root / "examples/failover.toml")


def most(controller, active, backlog):
    def allows(count):
        return controller.allows({"subscribers": count}, active={"subscribers": active}, backlog=backlog)

    return max(filter(allows, range(active, 200)))


def test_it_admits_most_of_what_admit_does_and_no_more(failover):
    controller = statmux.Controller(failover, loss=1e-3, horizon="2 s")
    exact = failover.admit(loss=1e-3, horizon="2 s").value
    assert 0.85 * exact <= most(controller, 45, "2 MB") <= exact


def test_a_new_source_counts_as_active(failover):
    controller = statmux.Controller(failover, loss=1e-3, horizon=datetime.timedelta(seconds=2))
    while controller.admit("subscribers", active={"subscribers": min(controller.counts["subscribers"], 29)}, backlog=0):
        pass
    assert controller.counts == {"subscribers": most(controller, 30, 0)}
    assert controller.release("subscribers")


def test_the_backlog_is_written_like_a_buffer(failover):
    controller = statmux.Controller(failover, overflow=1e-3, horizon="2 s")
    found = {most(controller, 30, backlog) for backlog in ("50 Mbit", "200 ms", datetime.timedelta(seconds=0.2))}
    assert len(found) == 1 and found.pop() < most(controller, 30, 0)


@pytest.mark.parametrize(
    "state",
    [
        {},
        {"active": {"subscribers": 0}},
        {"backlog": 0},
        {"active": {}, "backlog": 0},
        {"active": [0], "backlog": 0},
        {"active": {"subscribers": 2}, "backlog": 0},
        {"active": {"subscribers": -1}, "backlog": 0},
        {"active": {"subscribers": 0, "others": 0}, "backlog": 0},
        {"active": {"subscribers": 0}, "backlog": "-1 MB"},
        {"active": {"subscribers": 0}, "backlog": float("nan")},
        {"active": {"subscribers": 0}, "backlog": 5},
        {"active": {"subscribers": 0}, "backlog": "3 packets"},
    ],
)
def test_a_state_that_is_missing_or_cannot_be_is_an_error(failover, state):
    controller = statmux.Controller(failover, loss=1e-3, horizon="2 s")
    assert controller.admit("subscribers", active={}, backlog=0)
    with pytest.raises(statmux.InvalidInputError):
        controller.admit("subscribers", **state)
    assert controller.counts == {"subscribers": 1}


def test_a_horizon_and_a_state_go_together_with_a_loss_or_an_overflow(failover):
    with pytest.raises(statmux.InvalidInputError, match="with a horizon"):
        statmux.Controller(failover, loss=1e-3).admit("subscribers", active={}, backlog=0)
    for target in ({}, {"delay": "50 ms", "quantile": 0.99}):
        with pytest.raises(statmux.InvalidInputError, match="a loss or an overflow"):
            statmux.Controller(failover, horizon="2 s", **target)

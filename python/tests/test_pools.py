import pandas
import pytest
import statmux

REQUESTS = statmux.Poisson(arrival_rate="200/s", service="120 ms")


def erlang_c(load, servers):
    blocked = 1.0
    for count in range(1, servers + 1):
        blocked = load * blocked / (count + load * blocked)
    return blocked / (1 - load / servers * (1 - blocked))


def test_a_list_of_servers_gives_erlang_c_for_each():
    result = statmux.Pool(REQUESTS).delay(0.99, servers=range(26, 30))
    assert result["wait_probability"] == pytest.approx([erlang_c(24, count) for count in range(26, 30)])
    assert [row.servers for row in result.of("mean_delay")] == [26, 27, 28, 29]


def test_a_size_passes_its_check_and_one_fewer_does_not():
    pool = statmux.Pool(REQUESTS, patience="1 s")
    servers = int(pool.size_servers(abandoned=0.001).value)
    assert pool.check(servers=servers, abandoned=0.001) and not pool.check(servers=servers - 1, abandoned=0.001)
    assert f"{servers} workers" in pool.report(abandoned=0.001)


def test_a_frame_is_replayed_with_a_service_time_from_its_tokens():
    arrivals = pandas.Timestamp("2026-03-02 09:00") + pandas.to_timedelta([0.125, 0.625, 1.125], unit="s")
    pool = statmux.Pool.from_frame(
        pandas.DataFrame({"arrival": arrivals, "tokens": [80, 30, 10]}), service="200ms+10ms*tokens"
    )
    # The second waits 0.5 s for the first, and the third as long for the second.
    assert pool.delay(servers=1)["mean_delay"] == pytest.approx([1 / 3])


def test_a_gateway_refuses_what_passes_either_limit():
    arrivals = pandas.Timestamp("2026-03-02 09:00") + pandas.to_timedelta([0.5, 1.25, 3.5, 7.75, 9.1], unit="s")
    gateway = statmux.Gateway.from_frame(pandas.DataFrame({"arrival": arrivals, "tokens": [60, 60, 10, 10, 10]}))
    result = gateway.limit(rpm=3, tpm=100)
    assert (result.value, result["loss_by_tokens"][0]) == pytest.approx((0.4, 0.2))
    assert gateway.size_rate(0, rpm=5).value == 150


def test_recover_finds_the_capacity_for_a_time_to_drain():
    queue = statmux.Scenario(statmux.Constant(rate="1000 events/s"))
    assert queue.recover("10 min", within="5 min").value == pytest.approx(3000)


def test_what_does_not_go_together_is_refused():
    with pytest.raises(statmux.NoAnswerError, match="load"):
        statmux.Pool(REQUESTS, servers=24).delay()
    with pytest.raises(statmux.InvalidInputError, match="not a list"):
        statmux.Pool(REQUESTS).check(servers=[40, 25], delay="50 ms")
    with pytest.raises(statmux.InvalidInputError, match="service"):
        statmux.Pool(statmux.Poisson(arrival_rate="200/s"), servers=3).delay()
    with pytest.raises(statmux.InvalidInputError, match="[Pp]ool"):
        statmux.Scenario(REQUESTS).describe()


def test_the_controller_admits_as_many_spaced_sources_as_admit_does():
    spaced = statmux.OnOff(
        name="a", count=3, peak=1, mean_on=1, mean_off=2, packet=0.1, spacing="poisson", scv_packet=1
    )
    link = statmux.Scenario(spaced, capacity=8, buffer="20 packets")
    controller = statmux.Controller(link, loss=1e-3)
    assert sum(controller.admit("a") for _ in range(30)) == link.admit(loss=1e-3).value

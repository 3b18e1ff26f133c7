"""Networks and verdicts, against the command."""

import pandas
import pytest
import statmux

ISP = ("examples/isp/links.csv", "--subscribers", "examples/isp/subscribers.csv")
LINKS = pandas.DataFrame({"Site": [1, 2, 3], "Parent": [None, 1, 1], "Capacity (Mbit/s)": [300, 120, 230]})
SUBSCRIBERS = pandas.DataFrame({"Link": [2, 3], "Plan": ["50 Mbit/s", "100 Mbit/s"], "Count": [10, 8]})


@pytest.fixture(scope="module")
def isp(root):
    return statmux.Network.read(root / ISP[0], root / ISP[2])


@pytest.fixture(scope="module")
def small():
    return statmux.Network.from_frames(LINKS, SUBSCRIBERS, mean="6 Mbit/s", mean_on="1 s")


def test_each_question_gives_the_commands_rows(isp, same_as_command):
    same_as_command(isp.describe(growth=0.2, after="1 y"), "describe", *ISP, "--growth", "20%", "--after", "1y")
    same_as_command(isp.speed(fail={"North": 0.6}), "speed", *ISP, "--fail", "North=60%")
    same_as_command(isp.admit(link="North", slow=0.02), "admit", *ISP, "--link", "North", "--slow", "2%")
    same_as_command(isp.failures(), "speed", *ISP, "--fail", "each")
    same_as_command(isp.size_capacity(link="North"), "size", "capacity", *ISP, "--link", "North")
    plan = isp.forecast(growth=0.1, years=2, ports={"1G": 900, "10G": 4000})
    same_as_command(plan, "forecast", *ISP, "--growth", "10%", "--years", "2", "--ports", "1G=900,10G=4000")
    assert plan.upgrades()["cost"].sum() == plan["spending"].sum() > 0


def test_frames_go_in_and_come_out(small):
    result = small.speed()
    classes, links = result.classes(), result.links()
    assert list(classes.index) == list(small.classes) == ["50 Mbit/s at 2", "100 Mbit/s at 3"]
    assert list(classes["slow"]) == list(result["slow"]) and set(classes["slow_kind"]) == {"exact"}
    assert links["load"].to_dict() == pytest.approx({"1": 108 / 300, "2": 60 / 120, "3": 48 / 230})
    assert links["slowed"].sum() == pytest.approx((classes["slow"] * [10, 8]).sum())
    assert len(result.to_frame()) == len(result.answers)


def test_a_verdict_is_true_only_if_every_target_is_met(small, root):
    worst = small.speed()["slow"].max()
    assert small.check(slow=1.01 * worst) and not small.check(slow=0.99 * worst)
    uplink = statmux.load(root / "examples/uplink.toml")
    assert [uplink.check(loss=loss).status for loss in (1e-3, 1e-4)] == ["met", "missed"]
    assert uplink.check(loss=1e-4, capacity="1.7 Gbit/s")


def test_wrong_input_names_its_cause(small, root):
    with pytest.raises(statmux.InvalidInputError, match=r"lines 2, 3: there is no link \"9\""):
        statmux.Network.from_frames(LINKS, SUBSCRIBERS.assign(Link=9), mean="6 Mbit/s")
    with pytest.raises(statmux.InvalidInputError, match=r"statmux\.load"):
        statmux.Network.read(root / "examples/uplink.toml")
    with pytest.raises(statmux.InvalidInputError, match="growth"):
        small.forecast()


def test_the_report_shows_the_tree_and_sorts_its_table(small, browser):
    page = browser.new_page()
    page.set_content(small.report(slow=0.1, growth=0.2, years=2))
    assert page.locator(".tree .node").all_inner_texts() == ["1", "2", "3"]
    orders = []
    for _ in range(2):
        page.get_by_role("button", name="capacity").click()
        orders.append(page.locator(".sortable tbody td:first-child").all_inner_texts())
    assert sorted(orders) == [["1", "3", "2"], ["2", "3", "1"]]
    page.locator(".tree").get_by_role("link", name="2").click()
    assert page.locator("#link-1 svg.wide").first.is_visible()

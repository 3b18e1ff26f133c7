"""The page of `statmux serve`, in headless Chromium."""

import json
import shlex
import struct
import subprocess
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

NAME = '<img src=x onerror="document.title=1">'
expect.set_options(timeout=30_000)


@contextmanager
def serving(binary, root, *arguments):
    with subprocess.Popen(
        [binary, "serve", "--no-open", *arguments], cwd=root, stdout=subprocess.PIPE, text=True
    ) as run:
        try:
            yield run.stdout.readline().strip()
        finally:
            run.kill()


@pytest.fixture(scope="module")
def address(binary, root):
    with serving(binary, root, "--port", "0") as address:
        yield address


@pytest.fixture
def visit(browser):
    """Opens an address, and fails the test if the page asks any other site for anything, or a script fails."""
    faults, contexts = [], []

    def open_page(address, **settings):
        contexts.append(browser.new_context(**settings))
        page = contexts[-1].new_page()
        site = address.split("#")[0]
        page.on("pageerror", faults.append)
        page.on("console", lambda said: "Failed to load resource" in said.text or faults.append(said.text))
        page.on("request", lambda request: site in request.url or faults.append(request.url))
        page.goto(address)
        return settled(page)

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []


def settled(page):
    page.wait_for_selector("#charts[aria-busy=false]", state="attached")
    return page


def pick(page, question):
    page.get_by_label("Question").select_option(label=question)
    return settled(page)


def box(page, label):
    return page.get_by_label(label, exact=True)


def drop(page, **files):
    script = """files => {
        const dataTransfer = new DataTransfer();
        for (const [name, bytes] of files) dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
        document.querySelector("main").dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }"""
    page.evaluate(script, [[name.replace("_", "."), list(content)] for name, content in files.items()])
    return settled(page)


def capture():
    """A burst of ten packets of 1,000 bytes each second, for 40 s."""
    header = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 14, 1)
    frame = bytes(12) + b"\x88\xb5"
    return header + b"".join(struct.pack("<IIII", 1000 + i // 10, i % 10, 14, 1000) + frame for i in range(400))


def test_from_typing_to_the_answer_its_curve_and_its_command(visit, address, command):
    page = pick(visit(address), "How many calls are refused?")
    box(page, "Calls offered at once, in erlangs").fill("2")
    box(page, "Lines").fill("")
    box(page, "Lines").press_sequentially("2")
    # Erlang B: (2^2 / 2) / (1 + 2 + 2^2 / 2)
    expect(page.locator("#result")).to_have_text("40% of the calls are refused (exact).")
    expect(page.locator("#charts h2").first).to_have_text("The link misses its target")
    expect(page.locator("#charts circle[data-tip='blocking 40% at capacity 2, exact']").first).to_be_visible()
    assert page.locator("#result").inner_text() in command(*shlex.split(page.locator("#command").inner_text())[1:])
    assert "capacity = 2\n" in page.locator("#scenario-text").input_value()


def test_every_question_starts_with_an_answer_and_a_curve_or_asks_for_its_file(visit, address):
    page = visit(address)
    titles = page.locator("#question option").all_inner_texts()
    asking_for_a_file = [it for it in titles if pick(page, it).locator("#charts svg.wide").count() == 0]
    of_networks = page.locator("#question optgroup[label=Networks] option").all_inner_texts()
    assert asking_for_a_file == [
        *of_networks,
        "When must I upgrade?",
        "What capacity keeps every class's target?",
        "What do limits on requests and tokens a minute refuse?",
        "How many workers or agents in each interval?",
        "How many spare workers must an autoscaler keep?",
    ]
    assert pick(page, "When must I upgrade?").locator("#result").inner_text().startswith("Drop the link's monitoring")


def test_a_log_and_a_table_of_calls_lead_to_their_servers(visit, address, root):
    examples = root / "examples/pools"
    page = drop(
        pick(visit(address), "How many workers do I need?"), api_jsonl_gz=(examples / "api.jsonl.gz").read_bytes()
    )
    box(page, "Wait to stay within").fill("100 ms")
    expect(page.locator("#result")).to_contain_text("The pool needs 17 workers (measured)")
    expect(page.locator("#charts")).to_contain_text("against the workers")
    page = drop(visit(address), calls_csv=(examples / "calls.csv").read_bytes())
    expect(page.locator("#result")).to_contain_text("The pool needs up to 23 agents")
    expect(page.locator("#charts")).to_contain_text("The agents that are needed over time")


def test_a_slider_moves_by_keyboard_and_the_answer_follows(visit, address, command):
    page = pick(visit(address), "How much is lost?")
    box(page, "Capacity of the link").focus()
    for key in ["Tab", "ArrowRight", "ArrowRight"]:
        page.keyboard.press(key)
    expect(box(page, "Capacity of the link")).to_have_value("1.6 Gbit/s")
    loss = json.loads(command("loss", "examples/uplink.toml", "--capacity", "1.6Gbps", "--format", "json"))["results"][
        0
    ]
    expect(page.locator("#result")).to_contain_text(f"{100 * loss['value']:.3g}% of the traffic is lost (exact)")
    expect(page.locator("#charts .advice")).to_contain_text("the present 1.6 Gbit/s")


def test_an_error_stands_at_its_field_and_no_old_answer_stays(visit, address):
    page = pick(visit(address), "How much is lost?")
    box(page, "Buffer").fill("10 mss")
    expect(box(page, "Buffer")).to_have_attribute("aria-invalid", "true")
    expect(page.locator("[data-field=buffer] .error")).to_contain_text("“Buffer” has an unknown unit")
    assert "exact" not in page.locator("#result").inner_text() and page.locator("#charts svg").count() == 0
    box(page, "Buffer").fill("10 ms")
    expect(page.locator("#result")).to_contain_text("0.0705% of the traffic is lost (exact)")
    assert page.locator("[aria-invalid]").count() == 0
    pick(page, "What uplink do my subscribers need?")
    box(page, "Plan, row 2").fill("1 Gbs")
    expect(box(page, "Plan, row 2")).to_have_attribute("aria-invalid", "true")
    assert box(page, "Plan, row 1").get_attribute("aria-invalid") is None


def test_a_dropped_capture_is_answered_and_saved_as_a_report(visit, address):
    page = drop(visit(address), bursts_pcap=capture())
    expect(page.locator("#command")).to_contain_text("statmux size capacity bursts.pcap")
    pick(page, "How much is lost?")
    box(page, "Capacity of the link").fill("1 Mbit/s")
    box(page, "Buffer").fill("6 packets")
    # Of each burst of ten, six find room.
    expect(page.locator("#result")).to_contain_text("40% of the traffic is lost (measured")
    box(page, "More flags").fill("--budget 2s")
    with page.expect_download() as download:
        settled(page).get_by_role("button", name="Save as a report").click()
    report = download.value.path().read_text(encoding="utf-8")
    assert "<h1>The link misses its target</h1><p>40% of the traffic is lost" in report
    assert "statmux report bursts.pcap" in report and address.split("=")[1] not in report


def test_a_capture_of_both_directions_is_answered_for_the_worse(visit, address, both_ways):
    page = pick(drop(visit(address), link_pcap=both_ways), "How much is lost?")
    box(page, "Capacity of the link").fill("1 Mbit/s")
    box(page, "Buffer").fill("6 packets")
    expect(page.locator("#result")).to_contain_text("40% of the traffic is lost (measured")
    expect(page.locator("#result")).to_contain_text("from 02:00:00:00:00:01")


def test_a_scenario_waits_for_its_trace_and_its_names_stay_text(visit, address):
    scenario = "[link]\ncapacity = '1 Mbit/s'\nbuffer = '6 packets'\n"
    scenario += f"[[source]]\nname = '{NAME}'\nmodel = 'trace'\nfile = 'its.pcap'"
    page = drop(pick(visit(address), "How much is lost?"), link_toml=scenario.encode())
    expect(page.locator("[data-field=input] .error")).to_contain_text("its.pcap: is not among the files")
    drop(page, its_pcap=capture())
    expect(page.locator("#result")).to_contain_text("40% of the traffic is lost")
    assert NAME in page.locator("#assumptions").inner_text() and page.locator("img").count() == 0
    page.locator("#scenario-text").fill(scenario.replace("6 packets", "7 packets"))
    expect(page.locator("#result")).to_contain_text("30% of the traffic is lost")


def test_editing_the_scenario_changes_nothing_else(visit, address, root):
    page = drop(visit(address), access_log=(root / "examples/access.log").read_bytes())
    box(page, "Rate of the limit").fill("1 r/s")
    box(page, "One bucket for").select_option("client")
    expect(page.locator("#result")).to_contain_text("needs 49 requests")
    settled(page).locator("#scenario-text").press("Enter")
    expect(page.locator("#command")).to_contain_text("scenario.toml")
    expect(page.locator("#result")).to_contain_text("needs 49 requests")


def test_a_comma_or_a_second_value_is_not_taken_for_a_list(visit, address):
    page = pick(visit(address), "How much is lost?")
    box(page, "More flags").fill("--capacity 3Gbps")
    expect(box(page, "More flags")).to_have_attribute("aria-invalid", "true")
    box(page, "Senders").fill("1,000")
    expect(page.locator("[data-field=count] .error")).to_contain_text("with no comma")
    assert page.locator("#scenario-text").input_value() == ""


def test_a_link_restores_the_state_also_after_a_restart(visit, binary, root):
    with serving(binary, root, "--port", "0") as address:
        page = pick(visit(address), "What speed do my subscribers get?")
        page.get_by_role("button", name="Add a plan").click()
        box(page, "Count, row 3").fill("77")
        expect(page.locator("#command")).to_contain_text("77,")
        page.get_by_role("button", name="Copy a link").click()
        link, answer = page.evaluate("location.href"), page.locator("#result").inner_text()
        other = visit(link)
        assert (other.locator("#result").inner_text(), box(other, "Count, row 3").input_value()) == (answer, "77")
    with serving(binary, root, "--port", address.split(":")[2].split("/")[0]) as address:
        assert "token is wrong" in visit(link).locator("#result").inner_text()
        page = visit(address)
        page.goto(link)
        expect(page.locator("#result")).to_have_text(answer, use_inner_text=True)


def test_an_opened_link_wins_over_a_save_of_the_old_state_at_the_same_moment(visit, address):
    calls = pick(visit(address), "How many calls are refused?")
    calls.get_by_role("button", name="Copy a link").click()
    page = visit(address)
    overwrite = "link => { const old = location.href; location.href = link; history.replaceState(null, '', old); }"
    page.evaluate(overwrite, calls.evaluate("location.href"))
    expect(page.locator("#command")).to_contain_text("statmux blocking")


def test_long_work_shows_progress_and_stale_work_is_dropped(visit, address):
    page = pick(visit(address), "How much is lost?")
    endless = "--method simulate --precision 1e-9 --budget 60s"
    box(page, "More flags").fill(endless)
    expect(page.locator("#progress")).to_contain_text("Working out the answer")
    with page.expect_event("requestfailed", lambda request: request.url.endswith("/answer")):
        box(page, "More flags").fill("")
    expect(page.locator("#result[aria-busy=false]")).to_contain_text("0.0705% of the traffic is lost (exact)")
    box(settled(page), "More flags").fill(endless)
    page.get_by_role("button", name="Stop").click()
    expect(page.locator("#result")).to_contain_text("Stopped")
    expect(page.locator("#progress")).to_be_hidden()


def test_it_fits_a_phone_and_the_answer_stays_in_sight(visit, address):
    page = visit(address, viewport={"width": 340, "height": 640}, is_mobile=True, has_touch=True)
    for question in ["What speed do my subscribers get?", "How much is lost?"]:
        assert pick(page, question).evaluate("document.documentElement.scrollWidth") <= 340
    box(page, "Traffic that may be lost, slider").tap()
    expect(page.locator("#result")).to_be_in_viewport(ratio=0.99)


def test_two_dropped_tables_are_a_network_with_its_tree_and_each_links_charts(visit, address):
    name = NAME.replace('"', "")
    links = f"Site,Parent,Capacity\nCore,,300M\n{name},Core,120M\nTown,Core,230M\n"
    subscribers = f"Site,Plan,Mean,Count\n{name},50M,3M,10\nTown,100M,3M,8\n"
    page = drop(drop(visit(address), homes_csv=subscribers.encode()), sites_csv=links.encode())
    expect(page.locator("#result")).to_contain_text("of 18 subscribers miss the target")
    assert page.locator(".tree .node").all_inner_texts() == ["Core", name, "Town"]
    page.locator(".tree").get_by_role("link", name="Core").click()
    expect(page.locator("details.own > summary")).to_have_text("Core on its own")
    expect(page.locator("details.own svg.wide").first).to_be_visible()
    pick(page, "What must I upgrade, and when?")
    box(page, "Years to plan for").fill("2")
    expect(page.locator("#result")).to_contain_text("in 2 years")
    assert "--subscribers homes.csv" in page.locator("#command").inner_text() and page.title() != "1"


def test_the_delay_under_load_follows_the_buffer(visit, address):
    page = pick(visit(address), "How long is the delay under load?")
    box(page, "Buffer").fill("400 ms")
    expect(page.locator("#result")).to_contain_text("This is the queue that TCP builds, at a round trip of 40 ms")
    expect(page.locator("#charts .advice")).to_contain_text("A buffer of less than 625 kB")
    expect(page.locator("#command")).to_contain_text("--transport tcp")

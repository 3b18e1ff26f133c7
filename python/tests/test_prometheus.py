"""The real Prometheus, filled by promtool, gives the same answers as the same samples in files."""

import json
import shutil
import socket
import subprocess
import time
import urllib.request

import numpy as np
import pytest
import statmux

START, STEP, DAYS = 1_704_067_200, 300, 90
PERIOD = {"from_": "2024-01-01", "to": "2024-03-31 00:05"}
FLAGS = ["--from", PERIOD["from_"], "--to", PERIOD["to"]]
TIMES = START + STEP * np.arange(DAYS * 288 + 1)
DEVICES = {"harbour": 30e6, "hill": 10e6}


def counter(mean, seed):
    """Bytes with a daily cycle, noise, and a growth of 40% a year."""
    days = (TIMES - START) / 86_400
    noise = np.random.default_rng(seed).gamma(100, 0.01, len(TIMES))
    return np.cumsum(np.round(STEP * mean * (1 + 0.5 * np.sin(2 * np.pi * days)) * 1.4 ** (days / 365) * noise))


COUNTERS = {
    (name, way): counter(mean * share, seed)
    for seed, (name, mean) in enumerate(DEVICES.items())
    for way, share in (("receive", 1), ("transmit", 0.2))
}


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    assert shutil.which("prometheus") and shutil.which("promtool"), "install Prometheus"
    folder = tmp_path_factory.mktemp("prometheus")
    lines = [
        f'link_{way}_bytes_total{{device="{name}",job="snmp"}} {value:.0f} {at}\n'
        for (name, way), values in COUNTERS.items()
        for at, value in zip(TIMES, values, strict=True)
    ]
    (folder / "samples.txt").write_text("".join(lines) + "# EOF\n")
    (folder / "prometheus.yml").write_text("scrape_configs: []\n")
    fill = "promtool tsdb create-blocks-from --max-block-duration 500h openmetrics samples.txt data"
    subprocess.run(fill.split(), cwd=folder, check=True, capture_output=True, timeout=120)
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    serve = f"prometheus --config.file prometheus.yml --storage.tsdb.path data --web.listen-address {address}"
    serve += " --storage.tsdb.retention.time 100y"
    with subprocess.Popen(serve.split(), cwd=folder, stderr=subprocess.DEVNULL) as server:
        try:
            wait_until_ready(f"http://{address}/-/ready")
            yield f"http://{address}"
        finally:
            server.kill()


def wait_until_ready(url):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for _ in range(300):
        try:
            return direct.open(url, timeout=5).close()
        except OSError:
            time.sleep(0.1)
    pytest.fail("Prometheus did not start")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    for name in DEVICES:
        rows = zip(TIMES, COUNTERS[name, "receive"], COUNTERS[name, "transmit"], strict=True)
        text = "".join(f"{at},{received:.0f},{sent:.0f}\n" for at, received, sent in rows)
        (folder / f"{name}.csv").write_text("time,receive_bytes_total,transmit_bytes_total\n" + text)
    return folder


def figures(output):
    return [(row["metric"], row["value"], row["low"], row["high"]) for row in json.loads(output)["results"]]


def test_ninety_days_give_the_same_forecast_as_the_csv(url, files, command):
    asked = ["forecast", "--capacity", "600Mbps", "--format", "json"]
    fetched = command(*asked, "--prometheus", url, "--query", '{device="harbour"}', *FLAGS)
    assert figures(fetched) == figures(command(*asked, files / "harbour.csv"))
    assert "time_to_upgrade" in fetched


def test_a_fleet_by_rates_is_as_a_folder_of_those_rates(url, tmp_path):
    queries = [f"rate(link_{way}_bytes_total[10m])" for way in ("receive", "transmit")]
    series = statmux.prometheus(url, queries, **PERIOD)
    assert series.links == tuple(DEVICES)
    for name in DEVICES:
        rates = zip(TIMES[2::2], np.diff(COUNTERS[name, "receive"][::2]) / (2 * STEP), strict=True)
        (tmp_path / f"{name}.csv").write_text("time,B/s\n" + "".join(f"{at},{rate}\n" for at, rate in rates))
    ours, theirs = (statmux.forecast(inputs, capacity="600 Mbit/s") for inputs in (series, tmp_path))
    for metric in ("growth", "time_to_upgrade"):
        values = [[it.value for it in result.answers if it.metric == metric] for result in (ours, theirs)]
        assert len(values[0]) == 2 and values[0] == pytest.approx(values[1], rel=1e-6)


def test_series_measure_a_network_and_a_list_and_are_a_trace(url, files, tmp_path):
    series = statmux.prometheus(url, '{job="snmp"}', **PERIOD)
    subscribers = "[[source]]\nmodel = 'on-off'\nat = '{}'\ncount = 200\npeak = '50M'\nmean = '1M'\nmean_up = '1M'\n"
    text = "".join(f"[[link]]\nname = '{name}'\ncapacity = '1G'\n" + subscribers.format(name) for name in DEVICES)
    loads = [statmux.Network.from_toml(text, measured=it).describe().answers for it in (series, files)]
    assert [row.value for row in loads[0]] == [row.value for row in loads[1]]
    (tmp_path / "links.csv").write_text("name,capacity\nhill,200M\n")
    listed = statmux.forecast(tmp_path / "links.csv", measured=series)
    assert listed.value == statmux.forecast(files / "hill.csv", capacity="200M").value
    trace = statmux.Trace.read(series, series="hill", direction="out")
    assert trace.amounts.sum() == pytest.approx(8 * np.ptp(COUNTERS["hill", "transmit"]))


def test_the_server_s_own_error_is_passed_on(url):
    with pytest.raises(statmux.InvalidInputError, match="parse error"):
        statmux.prometheus(url, "rate(link_receive_bytes_total[5m]")

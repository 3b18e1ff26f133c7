"""How often the simulator's 95% intervals hold the exact answer, over 200 seeds for each case.

usage: python bench/coverage.py
"""

from common import KOSTEN, MODELS, ROOT, answers, build, print_table

SEEDS = 200
VOICE = "--count 400 --peak 1 --mean-on 1 --mean-off 2.5 --capacity 190.4"
ERLANG = "--count 6 --peak 1 --mean-on 1 --mean-off 2 --scv-on 0.5 --capacity 3.3"

CASES: dict[str, list[object]] = {
    "Kosten, overflow": ["overflow", KOSTEN, "--level", 5],
    "Kosten, rare loss": ["loss", KOSTEN, "--buffer", 100],
    "Subscribers, loss": ["loss", ROOT / "examples" / "uplink.toml"],
    "400 sources, small buffer": ["overflow", *VOICE.split(), "--level", 1],
    "Erlang bursts, loss": ["loss", *ERLANG.split(), "--buffer", 4],
    "Four-state, overflow": ["overflow", MODELS / "four-state-18.toml", "--level", 40],
    "Kosten, at time 3": ["overflow", MODELS / "kosten-underloaded.toml", "--level", 20, "--time", 3],
    "Voice, mean content": ["delay", ROOT / "examples" / "voice.toml", "--quantile", 0.01],
}


def coverage(arguments: list[object]) -> list[str]:
    truth = answers(*arguments, "--method", "exact")[0]["value"]
    estimates = [answers(*arguments, "--method", "simulate", "--seed", seed)[0] for seed in range(1, SEEDS + 1)]
    covered = sum(row["low"] <= truth <= row["high"] for row in estimates)
    mean = sum(row["value"] for row in estimates) / SEEDS
    return [f"{truth:.3g}", f"{covered / SEEDS:.1%}", f"{mean / truth:.3f}"]


if __name__ == "__main__":
    build()
    rows = [[name, *coverage(arguments)] for name, arguments in CASES.items()]
    print_table(["case", "exact", "covered", "mean estimate over exact"], rows)

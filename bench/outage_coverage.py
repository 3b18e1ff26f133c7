"""How often the 95% interval of a rare overflow with outages of constant length holds the truth, and how long it takes.

usage: python bench/outage_coverage.py

Where there is no exact answer, the truth is one run to 0.5% or of 20 s.
"""

from common import ROOT, answers, build, over_seeds, print_table

CONSUMER, UPLINK = ROOT / "examples" / "consumer.toml", ROOT / "examples" / "uplink.toml"
JOBS = "--count 6 --peak 1 --mean-on 1 --mean-off 2 --capacity 4.5"
DEGRADED = "--outage-every 200 --outage-lasts 5 --outage-capacity 1.5"
DAILY = "--outage-every 1d --outage-lasts 30s --buffer unbounded"
HALVED = "--outage-every 1d --outage-lasts 10min --outage-capacity 50% --capacity 4Gbps"
CASES: dict[str, list[object]] = {
    "A steady queue, two outages": ["overflow", CONSUMER, "--level", "1190000messages"],
    "The same, four": ["overflow", CONSUMER, "--level", "2000000messages"],
    "6 sources, a degraded link": ["loss", *JOBS.split(), "--buffer", 20],
    "The same, a larger buffer": ["loss", *JOBS.split(), "--buffer", 40],
    "250 sources, 30 s a day": ["overflow", UPLINK, *DAILY.split(), "--level", "5.8GB"],
    "250 sources, half the link for 10 min a day": ["loss", UPLINK, *HALVED.split()],
}


def coverage(question: list[object]) -> list[str]:
    [truth] = answers(*question, "--precision", 0.005, "--budget", "20s", "--seed", 0)
    return over_seeds(truth, *question, "--method", "simulate")


if __name__ == "__main__":
    build()
    header = ["case", "value", "truth", "covered", "mean over truth", "time to 5%"]
    print_table(header, [[name, *coverage(question)] for name, question in CASES.items()])

"""How often the 95% interval of a rare packet loss holds the truth, over many seeds.

usage: python bench/packet_coverage.py

Where there is no exact answer, the truth is one run to 1% or of 30 s. A commoner loss is also run plainly.
"""

from common import MODELS, ROOT, answers, build, over_seeds, print_table

TALKERS, MIXED = MODELS / "talkers.toml", MODELS / "mixed-sources.toml"
PORT = "--count 1 --peak 1Gbps --mean 16Mbps --mean-on 30kB --capacity 100Mbps --packet 1500B"
EFFORT = ("--method", "simulate", "--precision", 0.1, "--budget", "10min")

# The traffic, a buffer for a rare loss, and one for a loss that plain runs reach.
CASES: dict[str, tuple[list[object], str, str | None]] = {
    "24 calls": ([ROOT / "examples" / "calls.toml"], "15packets", None),
    "M/D/1": ([MODELS / "poisson.toml"], "45packets", None),
    "Poisson, three sizes, in bytes": ([MODELS / "mixed-sizes.toml"], "25kB", None),
    "Poisson, three sizes, in packets": ([MODELS / "mixed-sizes.toml"], "57packets", None),
    "60 talkers: pile-ups": ([TALKERS, "--count", 60], "12packets", "7packets"),
    "74 talkers: both scales": ([TALKERS, "--count", 74], "15packets", "8packets"),
    "85 talkers: bursts": ([TALKERS, "--count", 85], "90packets", "10packets"),
    "Microbursts": ([*PORT.split()], "430packets", "200packets"),
    "Calls, video and acks, in bytes": ([MIXED], "18kB", "5kB"),
    "Calls, video and acks, in packets": ([MIXED], "52packets", "14packets"),
}


def coverage(traffic: list[object], rare: str, common: str | None) -> list[str]:
    question = ("loss", *traffic, "--buffer")
    closely = ("--precision", 0.01, "--budget", "30s", "--seed", 0)
    [truth] = answers(*question, rare, *closely)
    against_plain = ""
    if common:
        effort = ("--method", "simulate", "--precision", 0.03, "--budget", "10s")
        [tilted], [plain] = (answers(*question, common, *effort, *more) for more in [(), ("--duration", "20s")])
        against_plain = f"{tilted['value'] / plain['value']:.2f} at {plain['value']:.0e}"
    return [*over_seeds(truth, *question, rare, *EFFORT), against_plain]


if __name__ == "__main__":
    build()
    header = ["case", "loss", "truth", "covered", "mean over truth", "time to 10%", "over plain runs"]
    print_table(header, [[name, *coverage(*case)] for name, case in CASES.items()])

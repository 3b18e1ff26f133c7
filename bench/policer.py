"""Send a capture through Linux's tbf, set up by the lines that `--for tc` prints.

usage: sudo python bench/policer.py CAPTURE.pcap[.gz] RATE TIGHTER_RATE

It is sent at the burst that `size burst` gives for RATE, at two thirds of that, and at TIGHTER_RATE with that burst.
The needs and the namespaces are those of tbf.py. The sender shortens no gap, but may lengthen some, so the last column
is for a new capture of what really left it.
"""

import sys
import tempfile
from pathlib import Path

from common import Row, answers, build, print_table
from tbf import through_tbf


def compared(name: str, capture: Path, printed: Row) -> list[str]:
    [line] = [line for line in printed["config"].splitlines() if " root tbf " in line]
    limit = ("--rate", f"{printed['rate']}bit/s", "--burst", f"{printed['burst']}bit")
    with tempfile.TemporaryDirectory() as folder:
        sent = Path(folder) / "sent.pcap"
        dropped = through_tbf(capture, line, sent, keeps_gaps=True)
        ours = [answers("limit", packets, *limit)[0]["value"] for packets in (capture, sent)]
    return [name, f"`{line.split(' root ')[1]}`", *(f"{share:.2%}" for share in [dropped, *ours])]


def main(capture: Path, rate: str, tighter: str) -> None:
    build()
    sized = answers("size", "burst", capture, "--rate", rate, "--loss", 0, "--for", "tc")[0]

    def given(rate: str, share: float) -> Row:
        return answers("limit", capture, "--rate", rate, "--burst", f"{share * sized['value']}bit", "--for", "tc")[0]

    limits = {"as printed": sized, "two thirds of the burst": given(rate, 2 / 3), "tighter": given(tighter, 1)}
    rows = [compared(name, capture, printed) for name, printed in limits.items()]
    print_table(["limit", "line", "tbf dropped", "statmux", "statmux on what was sent"], rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], sys.argv[3])

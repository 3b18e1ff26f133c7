"""Times hard questions against their budget. Each should end within 1.5 budgets.

usage: python bench/budget.py [SECONDS ...]
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import BINARY, KOSTEN, MODELS, ROOT, build

PROMISED_BUDGETS = 1.5
ON_OFF = '[[source]]\nmodel = "on-off"\npeak = 1\nmean_on = 1\nmean_off = 3\n'


def many(classes: int, link: str, key: str = "") -> str:
    """Classes that each differ a little. Each has its own value of the key, if there is one."""
    tables = [
        f'[[source]]\nmodel = "on-off"\ncount = 2\npeak = {20 + i / 10}\nmean = 2\nmean_on = {1 + i / 1000}\n'
        + f"{key} = {i + 1}\n" * bool(key)
        for i in range(classes)
    ]
    return f"[link]\n{link}\n" + "".join(tables)


MANY = {"classes": many(1000, "buffer = 50"), "queues": many(64, "buffer = 5", "priority"), "plans": many(100, "")}
SCENARIOS = {
    "pareto": f'[link]\ncapacity = 150\nbuffer = 5\n{ON_OFF}count = 500\nlaw_on = "pareto"\nshape_on = 1.5\n',
    "million": f'[link]\ncapacity = 251000\nbuffer = 50\n{ON_OFF}count = 1000000\nlaw_on = "lognormal"\n',
    "ou": '[link]\ncapacity = 12\n[[source]]\nmodel = "gaussian"\nmean = 10\nsd = 1\ncorrelation_time = 1\n',
    "fgn": '[link]\ncapacity = 12\n[[source]]\nmodel = "gaussian"\nmean = 10\nsd = 1\nhurst = 0.8\ninterval = 1\n',
}
UPLINK = ROOT / "examples" / "uplink.toml"
FINE = "--method simulate --precision 1e-4"
QUESTIONS = [
    f"delay {KOSTEN} {FINE}",
    f"delay {KOSTEN} --buffer 10 {FINE}",
    f"loss {KOSTEN} --buffer 1:40:1 {FINE}",
    f"loss {KOSTEN} --buffer 5 --method simulate,simulate-cells --precision 1e-4",
    f"overflow {MODELS}/kosten-underloaded.toml --level 1,20 --time 1:50:1 {FINE}",
    f"size capacity {KOSTEN} --buffer 5 --loss 1e-3,1e-6,1e-9 {FINE}",
    f"admit {KOSTEN} --class type-2 --beside type-1=0:25:5 --buffer 10 --loss 1e-6 {FINE}",
    f"admit {UPLINK} --loss 1e-4 --horizon 2s {FINE}",
    f"admit {UPLINK} --loss 1e-4 --horizon 2s",
    f"loss {KOSTEN} --buffer 0.01:1000:0.01",
    f"size capacity {KOSTEN} --buffer 1:10:1 --loss 1e-6 --method all",
    f"loss {MODELS}/kosten-overloaded.toml --buffer 10 --time 0.5:10:0.5",
    f"size capacity {MODELS}/kosten-80601.toml --buffer 10 --loss 1e-6",
    f"size capacity {MODELS}/kosten-982101.toml --buffer 10 --loss 1e-6",
    f"size buffer {MODELS}/four-state-18.toml --loss 1e-6",
    f"delay {MODELS}/four-state-100.toml",
    "size capacity classes.toml --loss 1e-3",
    "size capacity queues.toml --loss 1e-3",
    "size capacity plans.toml --slow 0.01",
    "size capacity pareto.toml --loss 1e-6",
    "size buffer pareto.toml --loss 1e-6",
    "delay pareto.toml",
    "admit million.toml --loss 1e-6",
    "size buffer fgn.toml --loss 1e-6 --precision 1e-3",
    "size capacity trace.csv --buffer 1s --loss 1e-9",
    "admit trace.csv --capacity 100Mbps --buffer 100ms --loss 1e-7",
    *(f"report {name} -o page.html" for name in (KOSTEN, f"{MODELS}/kosten-overloaded.toml", "trace.csv")),
    *(f"report {name}.toml -o page.html" for name in SCENARIOS),
]


def main() -> int:
    build()
    budgets, longest = [float(word) for word in sys.argv[1:]] or [1, 10], 0.0
    with tempfile.TemporaryDirectory() as folder:
        for name, text in (SCENARIOS | MANY).items():
            Path(folder, f"{name}.toml").write_text(text)
        trace = f"simulate {ROOT}/examples/voice.toml --duration 20min --step 20ms -o trace.csv"
        subprocess.run([BINARY, *trace.split()], cwd=folder, check=True)
        for question in QUESTIONS:
            shown = []
            for budget in budgets:
                start = time.perf_counter()
                done = subprocess.run(
                    [BINARY, *question.split(), f"--budget={budget}"], cwd=folder, capture_output=True
                )
                taken = (time.perf_counter() - start) / budget
                longest = max(longest, taken)
                shown.append(f"{taken:5.2f} (exit {done.returncode})")
            print(*shown, question.replace(f"{ROOT}/", ""), flush=True)
    print(f"The longest of {len(QUESTIONS)} questions took {longest:.2f} budgets.")
    return int(longest > PROMISED_BUDGETS)


if __name__ == "__main__":
    sys.exit(main())

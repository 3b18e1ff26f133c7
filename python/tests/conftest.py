import json
import os
import subprocess
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def root():
    return Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def command(root):
    """Runs the release binary, and gives its standard output."""
    binary = Path(os.environ.get("CARGO_TARGET_DIR", root / "target")) / "release" / "statmux"
    assert binary.exists(), "build the command first: cargo build --release"

    def run(*arguments):
        done = subprocess.run([binary, *map(str, arguments)], cwd=root, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.fixture(scope="session")
def same_as_command(command):
    def check(result, *arguments):
        rows = json.loads(command(*arguments, "--format", "json"))["results"]
        assert len(rows) == len(result.answers)
        for row, answer in zip(rows, result.answers, strict=True):
            row["class_name"] = row.pop("class")
            row["input"] = None
            assert vars(answer) == row

    return check

"""The code in the manual and the examples runs, and does what they say."""

import csv
import doctest
import re
import runpy
import shutil
import subprocess
import sys
import xml.etree.ElementTree

import statmux


def test_the_python_in_the_manual(root, tmp_path, monkeypatch):
    shutil.copytree(root / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for page in [root / "README.md", *root.glob("docs/**/*.md")]:
        code = "\n".join(re.findall(r"```pycon\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL))
        runner.run(doctest.DocTestParser().get_doctest(code, {}, page.name, str(page), 0))
    assert runner.failures == 0 and runner.tries > 15


def test_the_docstrings():
    assert doctest.testmod(statmux).failed == doctest.testmod(statmux._quantities).failed == 0
    for name in statmux.__all__:
        member = getattr(statmux, name)
        parts = [part for key, part in vars(member).items() if key[0] != "_"] if isinstance(member, type) else []
        assert all(part.__doc__ for part in [member, *filter(callable, parts)]), name


def test_a_thousand_links_on_a_cluster_match_the_serial_run(root, tmp_path):
    script, folder = root / "examples" / "fleet.py", tmp_path / "links"
    fleet = runpy.run_path(str(script))
    fleet["make_links"](folder, 1000)
    (folder / "link-0500.toml").write_text("[[source]]\nmodel = 'onoff'\n")
    done = subprocess.run([sys.executable, script, folder], capture_output=True, text=True, timeout=300)
    assert done.returncode == 2 and "sized 999 of 1000" in done.stderr, done.stderr
    rows = list(csv.DictReader(done.stdout.splitlines(keepends=True)))
    serial = [fleet["size_link"](path, 1e-4) for path in sorted(folder.iterdir())]
    assert [float(row["capacity"]) if row["capacity"] else None for row in rows] == [
        it.get("capacity") for it in serial
    ]
    assert "did you mean on-off" in rows[500]["error"]


def test_every_figure_of_the_papers_is_redrawn(root, tmp_path):
    script = root / "examples" / "papers" / "redraw.py"
    done = subprocess.run([sys.executable, script, tmp_path, "--budget", "0.5"], capture_output=True, text=True)
    assert done.returncode == 0 and "mean 260.06, variance 231.97" in done.stdout, done.stderr
    figures = list(tmp_path.glob("*.svg"))
    assert len(figures) == 2 + 7 + 4
    assert all(xml.etree.ElementTree.parse(figure).getroot().tag.endswith("svg") for figure in figures)

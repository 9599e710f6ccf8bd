"""`harmony list`, `bench`, `report` and `replicate`."""

import sys

import pytest

import hs_core
from hs_adapters.bench import load
from hs_adapters.cli import main


def test_list_shows_every_variant_and_suite(capsys):
    assert main(["list"]) == 0
    words = capsys.readouterr().out.replace("/", " ").split()
    assert {*hs_core.VARIANTS, *hs_core.problems.SUITES, "f30", "CMA-ES"} <= set(words)
    assert main(["list", "optuna"]) == 0
    assert "optuna/TPE" in capsys.readouterr().out.split()


def test_bench_then_report(tmp_path, capsys):
    command = "bench --optimizers hs,ehs big=hs:hms=9,par=0.5 scipy/DE:strategy=x --seeds 4-5"
    command += " --problems classic/step --dims 2,3 --budget 10D --target none --workers 1"
    assert main([*command.split(), "--out", str(tmp_path)]) == 0
    out, errors = capsys.readouterr()
    assert "12 runs finished and 4 failed" in out
    assert "16/16 runs 100%" in errors and "left" in errors and "failed in 4 run(s)" in errors
    runs = load(tmp_path)
    assert (set(runs.seed), set(runs.budget)) == ({4, 5}, {20, 30})
    assert main(["report", str(tmp_path), "--plots", "none", "--timing", "none"]) == 0
    assert capsys.readouterr().out.strip() == str(tmp_path / "report" / "report.md")


OWN = """
from hs_adapters.bench import Benchmark, Instance

def corner(objective, seed):
    objective([objective.pending] * 2)

BOTH = [Benchmark(name, lambda seed: Instance(sum, [(0, 9)] * 2)) for name in "ab"]
"""


def test_bench_takes_problems_and_optimizers_from_a_module(tmp_path, monkeypatch):
    (tmp_path / "own_bench.py").write_text(OWN)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", [path for path in sys.path if path])
    command = "bench --optimizers mine=python/own_bench.corner --problems python/own_bench.BOTH"
    assert main(f"{command} --pending 3 --seeds 1 --budget 2 --workers 1 --out r".split()) == 0
    found = load("r")[["optimizer", "problem", "value"]].to_numpy().tolist()
    assert found == [["mine", "a", 6], ["mine", "b", 6]]


def test_replicate_prints_its_verdicts(tmp_path, capsys):
    command = "replicate chs --quick --parts stated --optimizers HS GHS --workers 1 --quiet --out"
    assert main([*command.split(), str(tmp_path)]) == 0
    lines = capsys.readouterr().out.splitlines()
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]
    printed = {row[2]: row for row in rows if row and row[0].startswith("classic/sphere")}
    means = load(tmp_path / "chs" / "stated").groupby("optimizer").value.mean()
    for label, published, verdict in [("HS", "27.4", "worse"), ("GHS", "10.7", "agrees")]:
        assert float(printed[label][4]) == pytest.approx(means[label], rel=1e-3)
        assert (printed[label][6], printed[label][8]) == (published, verdict)
    assert ["30", "HS", *"00100"] in rows and ["30", "GHS", *"10000"] in rows


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("bench --optimizers python/math.nope --problems camera --out {}", "math has no 'nope'"),
        ("report {}", "holds no runs"),
        ("bench --optimizers hs --problems camera --seeds 5-1 --out {}", "--seeds takes"),
        ("bench --optimizers hs --problems camera --workers 0 --out {}", "workers must be"),
        ("bench --optimizers scipy/DE:x=1 --problems camera --workers 1 --out {}", "every run"),
    ],
)
def test_errors_name_their_cause(tmp_path, capsys, command, message):
    assert main([word.format(tmp_path) for word in command.split()]) == 1
    assert message in capsys.readouterr().err.splitlines()[-1]

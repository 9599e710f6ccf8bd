import os
import pickle
import runpy
import sys
from pathlib import Path

import optunahub
import pytest

from hs_adapters.optuna import HarmonySampler

EXAMPLES = Path(__file__).parents[2] / "examples"
REGISTRY = EXAMPLES / "optunahub" / "package"


def run(script, monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", [str(script), *map(os.fspath, arguments)])
    runpy.run_path(str(EXAMPLES / script), run_name="__main__")


@pytest.mark.parametrize(
    ("script", "optimum", "within"),
    [
        ("optuna_study.py", 0, 0.1),
        ("nevergrad_optimizer.py", 0, 0.1),
        ("pymoo_algorithm.py", -6961.81, 70),
        ("scipy_method.py", 0.0457, 0.01),
        (REGISTRY / "samplers/harmony_search/example.py", 0, 0.01),
    ],
)
def test_an_example_finds_its_optimum(script, optimum, within, monkeypatch, capsys):
    run(script, monkeypatch)
    printed = capsys.readouterr().out.split("best value:")[1]
    assert float(printed) == pytest.approx(optimum, abs=within)


def test_the_water_network(tmp_path, monkeypatch, capsys):
    run("water_network.py", monkeypatch, "--budget", "5000", "--plot", tmp_path / "pipes.png")
    cost = capsys.readouterr().out.split("$")[1].split()[0]
    assert 419_000 <= int(cost.replace(",", "")) < 430_000
    assert (tmp_path / "pipes.png").read_bytes().startswith(b"\x89PNG")


def test_the_solar_cell(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    run("fit_curve.py", monkeypatch)
    ideality = capsys.readouterr().out.split("ideality")[1].split()[0]
    assert float(ideality) == pytest.approx(1.477, abs=1e-3)
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_the_demo(tmp_path, monkeypatch, capsys):
    plot = tmp_path / "plots" / "demo.png"
    run("demo.py", monkeypatch, "--trials", "2", "--seeds", "2", "--plot", plot)
    printed = capsys.readouterr()
    rows = [line for line in printed.out.splitlines() if line.startswith("    ")]
    assert [len(row[20:].split()) for row in rows] == [4] * 12
    assert "24/24" in printed.err
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_the_optunahub_sampler_pickles_as_the_librarys_own():
    module = optunahub.load_local_module("samplers/harmony_search", registry_root=str(REGISTRY))
    assert type(pickle.loads(pickle.dumps(module.HarmonySampler()))) is HarmonySampler


def test_the_nevergrad_plan():
    pytest.importorskip("torch", reason="nevergrad.benchmark needs torch")
    pytest.importorskip("nevergrad.benchmark", reason="see docs/nevergrad.md for what it needs")
    plan = runpy.run_path(str(EXAMPLES / "nevergrad_plan.py"))["harmony"]
    result = next(plan(seed=1)).run()
    assert (result["error"], result["elapsed_budget"]) == ("", 100)

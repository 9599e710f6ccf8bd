"""The manual's code runs, its links lead somewhere, and every public name is documented."""

import doctest
import importlib
import inspect
import re
import sys
import types
from pathlib import Path

import numpy as np
import pytest

import hs_core as hs

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PUBLIC_MODULES = [
    "hs_core",
    "hs_core.stages",
    "hs_core.problems",
    "hs_core.calibration",
    "hs_adapters.optuna",
    "hs_adapters.nevergrad",
    "hs_adapters.pymoo",
    "hs_adapters.scipy",
    "hs_adapters.bench",
]


def python_blocks(page):
    """(source, whether to run it), padded so that a traceback gives the page's line numbers."""
    text = page.read_text(encoding="utf-8")
    for block in re.finditer(r"(<!-- not run -->\s*)?```python\n(.*?)```", text, re.DOTALL):
        yield "\n" * text.count("\n", 0, block.start(2)) + block[2], not block[1]


@pytest.mark.parametrize("page", [p for p in PAGES if any(python_blocks(p))], ids=lambda p: p.name)
def test_the_code_runs(page, tmp_path, monkeypatch):
    if "set_constraint" in page.read_text(encoding="utf-8"):
        pytest.importorskip("optuna", minversion="5")
    monkeypatch.chdir(tmp_path)
    # A real module, so that what the page defines can be pickled.
    module = types.ModuleType("manual_page")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    for source, runs in python_blocks(page):
        code = compile(source, str(page), "exec")
        if runs:
            exec(code, vars(module))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    links = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def public_objects():
    for module in map(importlib.import_module, PUBLIC_MODULES):
        for name in module.__all__:
            if inspect.isclass(owner := getattr(module, name)) or inspect.isfunction(owner):
                yield pytest.param(module, owner, id=f"{module.__name__}.{name}")


# The library makes these, so their constructors' arguments are no user's business.
NOT_FOR_CONSTRUCTION = ("Run", "Objective", "Calibration", "WaterNetworkProblem")


@pytest.mark.parametrize(("module", "owner"), list(public_objects()))
def test_a_docstring_names_each_argument_and_has_an_example_that_runs(
    module, owner, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    parameters = inspect.signature(owner.__init__ if inspect.isclass(owner) else owner).parameters
    names = [
        n for n, p in parameters.items() if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)
    ]
    if owner.__name__ not in NOT_FOR_CONSTRUCTION:
        words = {"self", *re.findall(r"\w+", owner.__doc__)}
        assert [name for name in names if name not in words and name[0] != "_"] == []
    assert ">>>" in owner.__doc__
    members = [m for n, m in vars(owner).items() if n[0] != "_"] if inspect.isclass(owner) else []
    given = {name: getattr(module, name) for name in module.__all__} | {"hs": hs, "np": np}
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for part in (owner, *(m for m in members if isinstance(m, property | types.FunctionType))):
        text = part.__doc__ or ""
        runner.run(doctest.DocTestParser().get_doctest(text, given, owner.__name__, None, 0))
    assert runner.failures == 0


@pytest.mark.parametrize(("module", "owner"), list(public_objects()))
def test_every_public_method_has_a_docstring(module, owner):
    """An override may rest on its base's."""
    members = vars(owner).items() if inspect.isclass(owner) else ()
    methods = [
        n for n, m in members if isinstance(m, property | types.FunctionType) and n[0] != "_"
    ]
    assert [name for name in methods if not inspect.getdoc(getattr(owner, name))] == []


def test_the_citation_has_the_packages_version():
    for file in ("CITATION.cff", "pyproject.toml"):
        assert re.search(
            rf'^version\W+{re.escape(hs.__version__)}"?$', (ROOT / file).read_text(), re.M
        )


def test_the_manual_shows_the_policy_as_it_is_and_explains_each_fact(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    figures = importlib.import_module("benchmarks.figures")
    page = (ROOT / "docs" / "auto.md").read_text(encoding="utf-8")
    assert figures.policy_table() in page
    explained = re.findall(r"^\| ([^|]+) \|", page.partition("| Fact |")[2], re.M)
    used = {fact.removeprefix("not ") for rule in figures.POLICY for fact in rule.when.split(", ")}
    assert used <= set(", ".join(explained).split(", "))

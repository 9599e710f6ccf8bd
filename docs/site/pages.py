"""MkDocs hooks. They add the README, the examples and the API reference to the site."""

import posixpath
import re
from pathlib import Path

from mkdocs.structure.files import File

import hs_core

ROOT = Path(__file__).parents[2]
VARIANTS = [f"hs_core.{kind.__name__}" for kind in hs_core.VARIANTS.values()]
HOSTS = ("optuna", "nevergrad", "pymoo", "problems")


def exported(*modules):
    """Read from the source, so that the site builds without the frameworks."""
    names = []
    for module in modules:
        path = ROOT / ("core" if module.startswith("hs_core") else "") / module.replace(".", "/")
        source = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_text()
        listed = re.search(r"__all__ = \[(.*?)\]", source, re.DOTALL)
        names += [f"{module}.{name}" for name in re.findall(r'"(\w+)"', listed[1])]
    return names


def core(names):
    return [f"hs_core.{name}" for name in names.split()]


def reference():
    """By page, its title and names. A name of `hs_core` that is on no other goes on the last."""
    pages = {
        "minimize": ("minimize", core("minimize")),
        "fitting": ("Fitting", [*core("least_squares covariance"), "hs_adapters.scipy.curve_fit"]),
        "search": ("Search", core("HarmonySearch Candidate Batch Result TraceEntry select_front")),
        "spaces": ("Variables", core("Real Integer Categorical Ordinal Permutation")),
        "hybrids": ("auto and hybrids", [*core("Auto Portfolio"), *exported("hs_core.stages")]),
        "variants": ("Published variants", [*VARIANTS[1:], *core("Absolute make_variant")]),
        "problems": ("Problems", exported("hs_core.problems")),
        "calibration": ("Calibration", exported("hs_core.calibration")),
        **{
            name.lower(): (name, exported(f"hs_adapters.{name.lower()}"))
            for name in ("Optuna", "Nevergrad", "pymoo")
        },
        "scipy": ("SciPy", ["hs_adapters.scipy.harmony_search"]),
        "bench": ("Experiments", exported("hs_adapters.bench")),
    }
    shown = {name for _, names in pages.values() for name in names}
    shown.update(core("problems calibration calibrate stages"))
    rest = [name for name in exported("hs_core") if name not in shown]
    return pages | {"extending": ("Writing a variant", rest)}


def on_files(files, config):
    pages = {"index.md": (ROOT / "README.md").read_text(encoding="utf-8").replace("](docs/", "](")}
    for page, (title, names) in reference().items():
        # Three adapters have an `as_problem`, and `HarmonySearch` is made of parts.
        options = "    options: {show_root_full_path: true}\n" * (page in HOSTS)
        options += "    options: {inherited_members: true}\n" * (page == "search")
        entries = "".join(f"::: {name}\n{options}\n" for name in names)
        intro = "Examples assume `import hs_core as hs` and `import numpy as np`."
        pages[f"reference/{page}.md"] = f"# {title}\n\n{intro}\n\n{entries}"
    for script in (ROOT / "examples").glob("*.py"):
        source = script.read_text(encoding="utf-8")
        pages[f"examples/{script.stem}.md"] = (
            f"# examples/{script.name}\n\n```python\n{source}```\n"
        )
    for path, content in pages.items():
        files.append(File.generated(config, path, content=content))
    return files


def on_page_markdown(markdown, page, config, files):
    """Links that leave docs/ lead to an example's page, or else become plain text."""

    def relink(link):
        home = "" if page.file.src_uri == "index.md" else "docs"
        target = posixpath.normpath(posixpath.join(home, link[2]))
        if re.fullmatch(r"examples/\w+\.py", target):
            return f"[{link[1]}]({target[:-3]}.md)"
        return link[1] if (ROOT / target).exists() and not target.startswith("docs") else link[0]

    return re.sub(r"\[([^\]]+)\]\(([^)#]+)\)", relink, markdown)

"""Writes the table of `auto`'s policy into docs/auto.md, and draws the manual's pictures of runs.

Run from the repository's root: python -m benchmarks.figures
"""

import re
from pathlib import Path

import numpy as np

import hs_core as hs
from hs_core._portfolio._policy import POLICY

PAGE, IMAGES = Path("docs/auto.md"), Path("docs/images")


def policy_table():
    rows = [(r.stage, r.on.value, r.when, r.again.value, str(r.needs or "")) for r in POLICY]
    rows = [("Stage", "Moves", "When", "How often", "Needs"), ("---",) * 5, *rows]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def draw_trace(axes):
    problem = hs.problems.get("classic/rosenbrock", dim=8, shift=1)
    hs.minimize(problem, problem.bounds, budget=1500, seed=1).search.plot_trace(axes)


def zdt3(x):
    g = 1 + 9 * x[1:].mean()
    return x[0], g * (1 - np.sqrt(x[0] / g) - x[0] / g * np.sin(10 * np.pi * x[0]))


def draw_front(axes):
    for variant in ("ehs", "auto"):
        options = {"budget": 5000, "seed": 1, "direction": ["minimize"] * 2}
        axes.plot(*hs.minimize(zdt3, [(0, 1)] * 10, variant, **options).fun.T, ".", label=variant)
    axes.set(xlabel="First objective", ylabel="Second objective")
    axes.set_title("pareto_front on ZDT3 in 10-D, after 5,000 evaluations")
    axes.legend()


def main():
    from matplotlib.figure import Figure

    table = f"this table -->\n\n{policy_table()}\n<!-- end -->"
    text = re.sub(r"this table -->.*?<!-- end -->", table, PAGE.read_text("utf-8"), flags=re.DOTALL)
    PAGE.write_text(text, "utf-8")
    for name, draw in (("trace", draw_trace), ("front", draw_front)):
        figure = Figure(figsize=(7, 3.6), layout="constrained")
        draw(figure.subplots())
        figure.savefig(IMAGES / f"{name}.png", dpi=110)


if __name__ == "__main__":
    main()

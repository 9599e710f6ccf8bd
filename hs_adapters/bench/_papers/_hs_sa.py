"""The protocol of Assad and Deep (2018), sections 4 and 7."""

from __future__ import annotations

import math
from collections.abc import Iterator

from hs_adapters.bench._papers import _verdicts as verdicts
from hs_adapters.bench._papers._protocol import Paper, Part, Results, only
from hs_adapters.bench._reporting._statistics import samples
from hs_adapters.bench._reporting._tables import Table
from hs_adapters.bench._specs import parse_spec
from hs_core import problems

_OPTIMIZERS = {"HS-SA": "hs-sa:bw=Absolute(0.001)", "HS": "hs:bw=Absolute(0.001)", "SA": "sa"}
_WIDE = {"HS-SA": "hs-sa:bw=Absolute(0.01)", "HS": "hs:bw=Absolute(0.01)"}
_SUITE = problems.names("cec2014")
_POINTS = (5, 10, 50, 100, 200, 300, 400, 500)
_CAMERAS = [f"camera:points={points}" for points in _POINTS]
_NOISY = [f"camera:noise={noise},points={points}" for noise in (0.02, 0.05) for points in _POINTS]


def _judge(results: Results) -> Iterator[Table]:
    figures = verdicts.published("hs-sa")
    for part, bandwidth in (("cec", "the stated bw 0.001"), ("cec-wide", "bw 0.01")):
        if part in results:
            errors, title = samples(results[part]), f"CEC 2014 errors with {bandwidth} (Tables 2-5)"
            yield from verdicts.means(part, title, errors, figures, 51)
            yield verdicts.claims(part, f"Claims with {bandwidth}", errors, "HS-SA", figures)
    for part, tables in (("camera", "13, 16 and 17"), ("camera-noise", "14 and 15")):
        if part in results:
            runs = results[part]
            roots = [math.sqrt(parse_spec(problem)[1]["points"]) for problem in runs.problem]
            pixels = samples(runs.assign(pixels=runs.value / roots), "pixels")
            yield from verdicts.means(part, f"Pixel errors (Tables {tables})", pixels, figures, 50)
            yield verdicts.claims(part, "Claims on the camera", pixels, "HS-SA", figures)


PAPER = Paper(
    "HS-SA (Assad and Deep, 2018)",
    {
        "cec": Part(_OPTIMIZERS, _SUITE, (10, 30), 51, "10000D", target=1e-8),
        "cec-wide": Part(_WIDE, _SUITE, (10, 30), 51, "10000D", target=1e-8),
        "camera": Part(_OPTIMIZERS, _CAMERAS, (), 50, 100_000),
        "camera-noise": Part(only(_OPTIMIZERS, "HS-SA"), _NOISY, (), 50, 100_000),
    },
    _judge,
    quick={
        "parts": ["cec", "camera"],
        "problems": ["cec2014/f9", "camera:points=10"],
        "dims": [10, 12],
        "seeds": 5,
    },
    notes=(
        "The part 'cec-wide' is ours. The paper states a bandwidth of 0.001, but its errors on F8 "
        "and F23 fit 0.01.",
        "The paper does not state SA's move. Ours changes one variable by up to 1% of its range.",
        "The paper does not give the chart's spacing or say which points it used. We space them "
        "20 units apart and draw one subset per size, so pixel errors compare only roughly.",
    ),
)

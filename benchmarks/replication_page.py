"""Writes the generated half of docs/replication-results.md from the saved runs of `replicate`.

Run from the repository's root: python -m benchmarks.replication_page [FOLDER]
"""

from __future__ import annotations

import sys
from pathlib import Path

from hs_adapters.bench import replicate

PAGE = Path("docs/replication-results.md")
MARKER = "<!-- benchmarks/replication_page.py writes everything below -->\n"
STUDIES = {
    "hs-ba": ("HS/BA", "rivals loudness pulse-rate hmcr par"),
    "ehs": ("EHS", "rivals theorem variance variance-k k"),
    "ahsde": ("aHSDE", "rivals sizes grid grid-best-tenth cec best-tenth"),
}


def section(paper: str, folder: str) -> str:
    name, parts = STUDIES[paper]
    text = replicate(paper, folder, parts=parts.split(), run=False).read_text(encoding="utf-8")
    # The first two pieces are the paper's notes and its coverage, most of which is not run here.
    _, coverage, *tables = text.split("\n## ")
    covered = "\n".join(line for line in coverage.split("\n") if "| 0 of " not in line)
    return "\n### ".join([f"\n## Studies and rivals of {name}\n", covered, *tables])


def main(folder: str = "results") -> None:
    written = PAGE.read_text(encoding="utf-8").partition(MARKER)[0]
    PAGE.write_text(written + MARKER + "".join(section(p, folder) for p in STUDIES), "utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Which stage ran when, and why it ended."""

from __future__ import annotations

from hs_core._storage._stored import Stored

_MOST_ENTRIES = 1000
_MERGED = "earlier stages"


class Trace(Stored, part="trace", stores="stage ended"):
    """`stage` is at work. `ended` has each earlier stretch's stage, last evaluation and reason."""

    def __init__(self) -> None:
        self.stage = ""
        self.ended: list[tuple[str, int, str]] = []

    def close(self, evaluations: int, reason: str) -> None:
        """End the current stretch. One without evaluations is left out."""
        if evaluations > (self.ended[-1][1] if self.ended else 0):
            self.ended.append((self.stage, evaluations, reason))
        if len(self.ended) > _MOST_ENTRIES:
            self.ended[:2] = [(_MERGED, self.ended[1][1], "the trace keeps the latest stretches")]

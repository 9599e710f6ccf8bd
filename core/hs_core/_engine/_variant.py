"""The class that every algorithm derives from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

from hs_core._engine._options import count
from hs_core._engine._run import Absolute, Run
from hs_core._storage._stored import Public
from hs_core._util import _checks as checks
from hs_core._util._limits import MAX_MEMORY_CELLS, MAX_MEMORY_SIZE
from hs_core._util._types import Array, Generator, Score

# The initial memory may use at most one part in this many of the budget, unless hms is given.
_BUDGET_PARTS = 5


@dataclass(frozen=True, kw_only=True, repr=False)
class Variant(Public):
    """An algorithm and its settings. Subclass it as a frozen dataclass to write your own.

    A variant needs `draw` and `improvise`. It holds no state: what it learns goes in `run.state`.
    The engine clips to the bounds, rounds to grids and chooses the categorical coordinates.

    Args:
        hms: The memory size. None takes the variant's default, reduced to a fifth of the budget.

    Attributes:
        alternatives: The most candidates that one improvisation makes. Above 1, `improvise` gets
            the draws of one step and returns a row per alternative; `accept` gets the best.
        staged: Whether it runs stages, as `auto` and portfolios do. Its memory then only shows
            the best results, and its `batch_size` is worth following.

    Raises:
        TypeError: An option is unknown or of the wrong type.
        ValueError: An option is out of range.

    Example:
        >>> class Jitter(hs.Variant):
        ...     def draw(self, run, rng, progress):
        ...         return (rng.normal(size=(len(progress), run.dim)) * run.bandwidth(0.01),)
        ...
        ...     def improvise(self, run, steps):
        ...         return run.memory.best + steps
        >>> hs.minimize(lambda x: x @ x, [(-1, 1)] * 2, Jitter(), seed=1).fun < 1e-4
        True
    """

    hms: int | None = count(None)

    alternatives: ClassVar[int] = 1
    staged: ClassVar[bool] = False
    _default_hms: ClassVar[int] = 5
    _least_hms: ClassVar[int] = 1

    def __new__(cls, *args: Any, **options: Any) -> Self:
        known = [field.name for field in fields(cls)]
        for name in options:
            if name not in known:
                hint = checks.suggestion(name, known)
                raise TypeError(f"{cls.__name__} has no option {name!r}. {hint}")
        return super().__new__(cls)

    def __post_init__(self) -> None:
        # A subclass that only changes a default keeps the check of the field that it overrides.
        declared = {
            field.name: field
            for base in reversed(type(self).__mro__)
            for field in vars(base).get("__dataclass_fields__", {}).values()
            if "check" in field.metadata
        }
        for name, field in declared.items():
            value = getattr(self, name)
            if value is not None or field.default is not None:
                vars(self)[name] = field.metadata["check"](name, value)
        if self.hms is not None:
            checks.integer("hms", self.hms, self._least_hms, MAX_MEMORY_SIZE)
        for name in declared:
            if name.endswith("_min") and hasattr(self, name[:-3] + "max"):
                self._check_order(name, name[:-3] + "max")

    def _check_order(self, lower: str, upper: str) -> None:
        low, high = getattr(self, lower), getattr(self, upper)
        if type(low) is type(high) and (
            low.value > high.value if isinstance(low, Absolute) else low > high
        ):
            raise ValueError(f"{lower} must not exceed {upper}, got {low} and {high}")

    def __repr__(self) -> str:
        changed = [
            f"{field.name}={getattr(self, field.name)!r}"
            for field in fields(self)
            if getattr(self, field.name) != field.default
        ]
        return f"{type(self).__name__}({', '.join(changed)})"

    def default_hms(self, dim: int) -> int:
        """The memory size for `dim` variables when `hms` is None and the budget is ample."""
        return self._default_hms

    def start(self, run: Run, rng: Generator) -> None:
        """Set up `run.state`, before any candidate."""

    def initial(self, run: Run, rng: Generator) -> Array:
        """One point for the initial memory."""
        return run.uniform(rng, 1)[0]

    def fill(self, run: Run, x: Array, score: Score) -> bool:
        """Take a result of the initial phase. Returns whether improvising can begin."""
        run.memory.offer(x, score)
        return run.memory.size == run.memory.capacity

    def draw(self, run: Run, rng: Generator, progress: Array) -> Sequence[Array]:
        """All random numbers for n improvisations, as arrays with n rows.

        `progress`, of shape (n, 1), is the share of the budget used before each. The draws may
        depend on the memory's size but not on its contents.
        """
        raise NotImplementedError(f"{type(self).__name__} must define draw")

    def improvise(self, run: Run, *draws: Any, **_: Any) -> Any:
        """New harmonies of shape (n, D), from the memory and n rows of each array of `draw`.

        It may be called again with the same draws, so it must change nothing. It may return
        `(harmonies, notes)`: `accept` then gets each harmony's note.
        """
        raise NotImplementedError(f"{type(self).__name__} must define improvise")

    def accept(self, run: Run, x: Array, score: Score, note: Any) -> bool | None:
        """Take the result of an improvisation; by default it replaces a worse harmony.

        Return False if nothing that `draw` or `improvise` reads has changed, which saves time.
        """
        return run.memory.offer(x, score) is not None

    def absorb(self, run: Run, x: Array, score: Score) -> bool | None:
        """Like `accept`, for a point that the variant did not improvise."""
        return run.memory.offer(x, score) is not None

    def learned(self, run: Run) -> dict[str, float]:
        """The adapted parameters, for `HarmonySearch.learned`."""
        return {}

    def hms_for(self, dim: int, budget: int | None) -> int:
        """The memory size that a search starts with."""
        hms = self.hms or self.default_hms(dim)
        if self.hms is None and budget is not None:
            hms = min(hms, max(budget // _BUDGET_PARTS, self._least_hms, 2))
        if hms * dim > MAX_MEMORY_CELLS:
            raise ValueError(
                f"hms times the number of variables must be at most {MAX_MEMORY_CELLS:,}, "
                f"got {hms:,} x {dim:,}: pass a smaller hms"
            )
        return hms

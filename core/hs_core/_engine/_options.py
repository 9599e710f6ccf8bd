"""Fields of a variant's configuration, each with its check."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import field
from functools import partial
from typing import Any

from hs_core._engine._run import Absolute
from hs_core._util import _checks as checks

_LARGEST_FACTOR = 1e6  # keeps every product with a coordinate finite


def option(default: Any, check: Callable[[str, Any], Any]) -> Any:
    return field(default=default, metadata={"check": check})


def rate(default: float | None) -> Any:
    return option(default, checks.probability)


def factor(default: float) -> Any:
    return option(default, _factor)


def non_negative(default: float) -> Any:
    return option(default, checks.non_negative)


def count(default: int | None, least: int = 1) -> Any:
    return option(default, partial(checks.integer, least=least))


def switch(default: bool | None) -> Any:
    return option(default, checks.flag)


def bandwidth(default: float) -> Any:
    return option(default, _bandwidth)


def _factor(name: str, value: Any) -> float:
    factor = checks.non_negative(name, value)
    if factor > _LARGEST_FACTOR:
        raise ValueError(f"{name} must be at most {_LARGEST_FACTOR:g}, got {factor}")
    return factor


def _bandwidth(name: str, value: Any) -> float | Absolute:
    if isinstance(value, Absolute):
        return value
    fraction = checks.non_negative(name, value)
    if fraction > 1:
        raise ValueError(
            f"{name} is a fraction of each variable's range and must be in [0, 1], got {fraction}. "
            f"For the variables' own units, pass Absolute({fraction})"
        )
    return fraction

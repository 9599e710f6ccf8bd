"""The variants by name."""

from __future__ import annotations

import dataclasses
import importlib
from collections.abc import Iterator, Mapping
from typing import Any

from hs_core._engine._variant import Variant
from hs_core._util import _checks as checks

# name: (module, class). Defining twenty dataclasses takes a third of NumPy's import time, so
# each is loaded on first use.
_PLACES = {
    "auto": ("_portfolio._auto", "Auto"),
    "hs": ("variants._hs", "HS"),
    "ihs": ("variants._hs", "IHS"),
    "ghs": ("variants._ghs", "GHS"),
    "sghs": ("variants._sghs", "SGHS"),
    "dlhs": ("variants._dlhs", "DLHS"),
    "sahs": ("variants._sahs", "SAHS"),
    "mhs": ("variants._mhs", "MHS"),
    "ighs": ("variants._nghs", "IGHS"),
    "igbhs": ("variants._igbhs", "IGBHS"),
    "nghs": ("variants._nghs", "NGHS"),
    "dhs": ("variants._dhs", "DHS"),
    "psfhs": ("variants._psfhs", "PSFHS"),
    "ehs": ("variants._ehs", "EHS"),
    "ahsde": ("variants._ahsde", "AHSDE"),
    "lhs": ("variants._lhs", "LHS"),
    "chs": ("variants._lhs", "CHS"),
    "hs-sa": ("variants._annealing", "HSSA"),
    "hs-ba": ("variants._bats", "HSBA"),
    "hs-sqp": ("variants._hs_sqp", "HSSQP"),
    "sa": ("variants._annealing", "SA"),
    "ba": ("variants._bats", "BA"),
}
NAMES_BY_CLASS = {kind: name for name, (_, kind) in _PLACES.items()}


class _Registry(Mapping[str, type[Variant]]):
    """Each variant's configuration class, by name."""

    def __getitem__(self, name: str) -> type[Variant]:
        module, kind = _PLACES[name]
        return getattr(importlib.import_module(f"hs_core.{module}"), kind)

    def __iter__(self) -> Iterator[str]:
        return iter(_PLACES)

    def __len__(self) -> int:
        return len(_PLACES)

    def __repr__(self) -> str:
        return repr(dict(self))


VARIANTS: Mapping[str, type[Variant]] = _Registry()


def name_of(variant: Variant) -> str:
    """Its key in `VARIANTS`, or else its class's name."""
    kind = type(variant).__name__
    return (
        NAMES_BY_CLASS[kind]
        if kind in NAMES_BY_CLASS and type(variant) is VARIANTS[NAMES_BY_CLASS[kind]]
        else kind
    )


def letters(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower()))


_BY_LETTERS = {letters(name): name for name in VARIANTS}


def make_variant(variant: str | Variant | type[Variant], **options: Any) -> Variant:
    """A configuration from a name in any case and punctuation, a class or another configuration.

    Args:
        variant: A key of `VARIANTS`, a subclass of `Variant`, or an instance of one.
        **options: Settings that replace the variant's own.

    Returns:
        A frozen configuration. An instance without `options` is returned as it is.

    Raises:
        TypeError: `variant` is none of those, or has no such option.
        ValueError: The name is unknown, or an option is out of range.

    Example:
        >>> hs.make_variant("HS/BA", hms=20)
        HSBA(hms=20)
    """
    if isinstance(variant, str):
        if letters(variant) not in _BY_LETTERS:
            raise ValueError(f"unknown variant {variant!r}. {checks.suggestion(variant, VARIANTS)}")
        variant = VARIANTS[_BY_LETTERS[letters(variant)]]
    if isinstance(variant, Variant):
        return dataclasses.replace(variant, **options) if options else variant
    if isinstance(variant, type) and issubclass(variant, Variant):
        return variant(**options)
    raise TypeError(f"variant must be a name or a Variant such as HS(), got {checks.show(variant)}")

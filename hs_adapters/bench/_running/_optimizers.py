"""What an experiment compares: our variants, the frameworks' optimizers and users' functions."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import hs_core
from hs_adapters.bench._running._peers import FRAMEWORKS, Peer, find_peer
from hs_adapters.bench._specs import format_spec, parse_spec, with_defaults


@dataclass(frozen=True)
class Optimizer:
    """`settings` spells out a variant's defaults too, so that a changed default is noticed."""

    label: str
    settings: str
    algorithm: hs_core.Variant | Callable[..., Any]

    def continuing(self, saved: str) -> Optimizer:
        """Spelled as `saved`, if that only lacks options which were added since, with defaults."""
        kind = type(self.algorithm)
        if issubclass(kind, hs_core.Variant) and with_defaults(saved, kind) == self.settings:
            return dataclasses.replace(self, settings=saved)
        return self


def make_optimizers(given: Any) -> list[Optimizer]:
    several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    optimizers = []
    for item in given if several else [given]:
        labelled = item.items() if isinstance(item, Mapping) else [(None, item)]
        optimizers += [make_optimizer(spec, label) for label, spec in labelled]
    if not optimizers:
        raise ValueError("optimizers must name at least one optimizer")
    labels = [optimizer.label for optimizer in optimizers]
    for label in labels:
        if labels.count(label) > 1:
            raise ValueError(f"two optimizers are labelled {label!r}: write LABEL=NAME for one")
    return optimizers


def make_optimizer(spec: Any, label: str | None = None) -> Optimizer:
    if callable(spec) and not isinstance(spec, type):
        return _labelled(_function_name(spec) if label is None else label, spec)
    if not isinstance(spec, str):
        variant = hs_core.make_variant(spec)
        return _labelled(repr(variant).removesuffix("()") if label is None else label, variant)
    if label is None and "=" in spec.partition(":")[0]:
        label, _, spec = spec.partition("=")
    if hybrid := _portfolio(spec):
        return _labelled(spec if label is None else label, hybrid)
    name, options = parse_spec(spec)
    framework, _, member = name.partition("/")
    if framework.lower() in FRAMEWORKS:
        peer = find_peer(framework.lower(), member, options)
        return _labelled(peer.settings if label is None else label, peer)
    try:
        variant = hs_core.make_variant(name)
    except ValueError as error:
        raise ValueError(f"{error} A peer is written like pymoo/DE; see 'harmony list'.") from None
    default = format_spec(_name_of(variant), options)
    return _labelled(default if label is None else label, hs_core.make_variant(variant, **options))


def _portfolio(spec: str) -> hs_core.Variant | None:
    """That of a text such as "ehs:hms=20+cmaes", unless it spells a variant's name, as "HS+SA"."""
    parts = re.split(r"\+(?=[A-Za-z])", spec)
    if len(parts) == 1:
        return None
    with contextlib.suppress(ValueError):
        hs_core.make_variant(spec.partition(":")[0] if ":" not in parts[0] else spec)
        return None
    names, options = zip(*map(parse_spec, parts), strict=True)
    members = zip(hs_core.Portfolio(names).members, options, strict=True)
    return hs_core.Portfolio([hs_core.make_variant(member, **own) for member, own in members])


def _labelled(label: str, algorithm: hs_core.Variant | Callable[..., Any]) -> Optimizer:
    if not isinstance(label, str) or not label.strip() or not label.isprintable():
        raise ValueError(f"a label must be one line of printable text, got {label!r}")
    if isinstance(algorithm, Peer):
        return Optimizer(label, algorithm.settings, algorithm)
    if not isinstance(algorithm, hs_core.Variant):
        keywords = getattr(algorithm, "keywords", {})
        named = {key: _function_name(v) if callable(v) else v for key, v in keywords.items()}
        return Optimizer(
            label, format_spec(f"function/{_function_name(algorithm)}", named), algorithm
        )
    options = {f.name: getattr(algorithm, f.name) for f in dataclasses.fields(algorithm)}
    return Optimizer(label, format_spec(_name_of(algorithm), options), algorithm)


def _function_name(function: Any) -> str:
    while isinstance(function, functools.partial):
        function = function.func
    return getattr(function, "__name__", type(function).__name__)


def _name_of(variant: hs_core.Variant) -> str:
    kind = type(variant)
    names = (name for name, known in hs_core.VARIANTS.items() if known is kind)
    return next(names, f"custom/{kind.__qualname__}")

"""The space and the variant, stored as the user gave them and rebuilt by their constructors.

A choice or a setting that is not plain data is stored as a label alone. The user then has to pass
the space or the variant again, and the labels are compared.
"""

from __future__ import annotations

import dataclasses
import enum
import importlib
import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from hs_core._engine._run import Absolute
from hs_core._engine._variant import Variant
from hs_core._space import Space
from hs_core._space._variables import Categorical, Integer, Ordinal, Permutation, Real
from hs_core._storage._decode import numeric_dtype
from hs_core._storage._encode import ATOMS
from hs_core._util import _checks as checks
from hs_core.variants._registry import VARIANTS, make_variant

_RECORDS: dict[str, type] = {
    kind.__name__: kind for kind in (Absolute, Categorical, Integer, Ordinal, Permutation, Real)
}

_LAZY = ("hs_core.stages", "hs_core._portfolio._portfolio")  # the only modules that a file can load


class MismatchError(ValueError):
    """The file is sound, but cannot be continued with what the caller has."""


class _OpaqueError(Exception):
    """Carries the label of a value that was not stored."""


def _describe(value: Any) -> Any:
    kind = type(value)
    if kind in ATOMS:
        return value
    if kind in (list, tuple):
        return [kind.__name__, *map(_describe, value)]
    if kind is dict:
        return ["dict", *([_describe(key), _describe(item)] for key, item in value.items())]
    if kind is bytes:
        return ["bytes", value.hex()]
    if kind is np.str_:
        return ["numpy.str", str(value)]
    if (kind is np.ndarray or isinstance(value, np.generic)) and value.dtype.kind in "biuf":
        tag = "array" if kind is np.ndarray else "scalar"
        return [tag, value.dtype.str, list(value.shape), value.tobytes().hex()]
    if kind in _RECORDS.values():
        return [kind.__name__, _describe_fields(value)]
    if isinstance(value, Variant):
        return ["variant", describe_variant(value)]
    # Never the repr, which may hold an address.
    name = value.name if isinstance(value, enum.Enum) else getattr(value, "__qualname__", None)
    return ["opaque", f"{kind.__name__} {name}" if isinstance(name, str) else kind.__name__]


def _describe_fields(record: Any) -> dict[str, Any]:
    fields = [field.name for field in dataclasses.fields(record) if field.init]
    return {name: _describe(getattr(record, name)) for name in fields}


def _rebuild(node: Any) -> Any:
    if type(node) in ATOMS:
        return node
    match node:
        case ["list", *items]:
            return list(map(_rebuild, items))
        case ["tuple", *items]:
            return tuple(map(_rebuild, items))
        case ["dict", *pairs]:
            return {_rebuild(key): _rebuild(item) for key, item in pairs}
        case ["bytes", digits]:
            return bytes.fromhex(digits)
        case ["numpy.str", str(text)]:
            return np.str_(text)
        case ["array" | "scalar" as tag, dtype, shape, digits]:
            numbers = np.frombuffer(bytes.fromhex(digits), numeric_dtype(dtype)).reshape(shape)
            return numbers.copy() if tag == "array" else numbers[()]
        case ["variant", dict(stored)]:
            return restore_variant(stored, None)
        case ["opaque", label]:
            raise _OpaqueError(label)
        case [str(name), dict(fields)] if name in _RECORDS:
            return _RECORDS[name](**_rebuild_fields(fields))
    raise ValueError(f"unknown entry {checks.show(node)}")


def _rebuild_fields(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: _rebuild(node) for name, node in fields.items()}


def _same(first: Any, second: Any) -> bool:
    """As text, in which NaN equals itself and 1, 1.0 and True differ."""
    return json.dumps(first, sort_keys=True) == json.dumps(second, sort_keys=True)


def _in_words(node: Any) -> str:
    try:
        return repr(_rebuild(node))[:200]
    except _OpaqueError:
        return json.dumps(node)[:200]


def describe_space(space: Space) -> dict[str, Any]:
    names = None if space.names is None else list(map(_describe, space.names))
    bare = {"bare": True} if space.bare else {}
    variables = list(map(_describe, space.variables))
    return {"names": names, "variables": variables, "rows": _describe(space.rows), **bare}


def restore_space(stored: dict[str, Any], given: Space | None) -> Space:
    """`given` has no linear constraints, and gets the stored ones."""
    space = _restore_variables(stored, given)
    space.constrain(_rebuild(stored.get("rows")))
    return space


def _restore_variables(stored: dict[str, Any], given: Space | None) -> Space:
    names, variables = stored["names"], stored["variables"]
    if given is not None:
        if difference := _space_difference(stored, describe_space(given)):
            raise MismatchError(f"is from another space: {difference}")
        return given
    try:
        rebuilt = list(map(_rebuild, variables))
        if stored.get("bare"):
            return Space(rebuilt[0])
        return Space(
            rebuilt if names is None else dict(zip(map(_rebuild, names), rebuilt, strict=True))
        )
    except _OpaqueError as label:
        raise MismatchError(
            f"has a space with an object that is not plain data ({label}): pass the space to load"
        ) from None


def _space_difference(stored: dict[str, Any], given: dict[str, Any]) -> str | None:
    if all(_same(stored.get(key), given.get(key)) for key in ("names", "variables", "bare")):
        return None
    old, new = stored["variables"], given["variables"]
    if len(old) != len(new):
        return f"it has {len(old)} variables, not {len(new)}"
    if not _same(stored["names"], given["names"]):
        return f"its names are {checks.show(stored['names'])}, not {checks.show(given['names'])}"
    if _same(old, new):
        return "one of them is a bare Permutation, and the other a list that holds it"
    index = next(i for i in range(len(old)) if not _same(old[i], new[i]))
    label = index if given["names"] is None else _in_words(given["names"][index])
    return f"its variable {label} is {_in_words(old[index])}, not {_in_words(new[index])}"


def _name_of(kind: type[Variant]) -> str:
    """No module: it is `__main__` in one run and an import in the next."""
    names = [name for name, published in VARIANTS.items() if published is kind]
    return names[0] if names else f"class {kind.__qualname__}"


def describe_variant(variant: Variant) -> dict[str, Any]:
    kind = type(variant)
    return {
        "name": _name_of(kind),
        "module": kind.__module__,
        "settings": _describe_fields(variant),
    }


def _are_variants(value: Any) -> bool:
    return type(value) is tuple and bool(value) and all(isinstance(v, Variant) for v in value)


def variants_in(variant: Variant, name: str = "variant") -> dict[str, Variant]:
    """It and its members, and theirs, by the names under which a checkpoint refers to them."""
    found = {name: variant}
    for field in dataclasses.fields(variant):
        if _are_variants(members := getattr(variant, field.name)):
            for place, member in enumerate(members):
                found |= variants_in(member, f"{name}.{field.name}.{place}")
    return found


def _subclasses(kind: type[Variant]) -> Iterator[type[Variant]]:
    for subclass in kind.__subclasses__():
        yield subclass
        yield from _subclasses(subclass)


def _imported_class(name: str, module: str) -> type[Variant]:
    if name in VARIANTS:
        return VARIANTS[name]
    if module in _LAZY:
        importlib.import_module(module)
    found = [kind for kind in _subclasses(Variant) if _name_of(kind) == name]
    found = [kind for kind in found if kind.__module__ == module] or found
    if len({kind.__module__ for kind in found}) != 1:
        fault = "several modules define" if found else "is not imported"
        raise MismatchError(
            f"needs the variant {name} of {module}, which {fault}: pass it to load as variant"
        )
    return found[-1]  # a notebook may have defined it more than once


def restore_variant(stored: dict[str, Any], given: Variant | type[Variant] | None) -> Variant:
    """A class takes the stored settings; a configuration must have them already."""
    name, settings = stored["name"], stored["settings"]
    if given is None:
        given = _imported_class(name, stored["module"])
    given_name = _name_of(given if isinstance(given, type) else type(given))
    if given_name != name:
        raise MismatchError(f"is from another variant: {name}, not {given_name}")
    if isinstance(given, Variant):
        current = _describe_fields(given)
        # An option that is newer than the file had its default.
        defaults = {field.name: _describe(field.default) for field in dataclasses.fields(given)}
        settings = {key: defaults[key] for key in current} | settings
        for key in sorted(settings):
            members: Any = getattr(given, key, None)
            if _are_variants(members) and len(members) == len(settings[key]) - 1:
                for member, (_, its_own) in zip(members, settings[key][1:], strict=True):
                    restore_variant(its_own, member)
            elif not _same(old := settings.get(key), new := current.get(key)):
                raise MismatchError(
                    f"is from another variant: its {key} is {_in_words(old)}, not {_in_words(new)}"
                )
        return given
    try:
        return make_variant(given, **_rebuild_fields(settings))
    except _OpaqueError as label:
        raise MismatchError(
            f"has a variant with a setting that is not plain data ({label}): pass the configured "
            "variant to load"
        ) from None

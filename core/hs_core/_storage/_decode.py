"""Rebuilds the objects from the nodes of `_encode`.

It imports nothing and calls nothing that a file names. Every stored byte is used at most once, so
a small file cannot unpack to a large one.
"""

from __future__ import annotations

import math
import re
from array import array
from collections import deque
from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from hs_core._storage._encode import ATOMS
from hs_core._storage._migrations import PARTS_OF_CLASSES
from hs_core._storage._stored import PARTS, empty_part
from hs_core._util import _checks as checks
from hs_core._util._limits import MAX_BATCH_SIZE, MAX_CHECKPOINT_BYTES
from hs_core._util._types import Array, Generator

_NUMERIC_DTYPE = re.compile(r"[<>|][biufc]\d{1,2}")


def numeric_dtype(name: Any) -> np.dtype[Any]:
    if not isinstance(name, str) or not _NUMERIC_DTYPE.fullmatch(name):
        raise ValueError(f"arrays must hold numbers, got the type {checks.show(name)}")
    return np.dtype(name)


def _natural(value: Any) -> int:
    if type(value) is not int or value < 0:
        raise ValueError(f"expected a size or an offset, got {checks.show(value)}")
    return value


def _byte_count(dtype: np.dtype[Any], shape: Any) -> int:
    if len(shape) > 32 or math.prod(_natural(n) or 1 for n in shape) > MAX_CHECKPOINT_BYTES:
        raise ValueError(f"an array of shape {checks.show(shape)} is too large")
    return math.prod(shape) * dtype.itemsize


def _range(start: Any, stop: Any, step: Any) -> range:
    made = range(start, stop, step)
    if made[MAX_BATCH_SIZE:]:
        raise ValueError(f"{checks.show(made)} is too large")
    return made


class Decoder:
    """`given` holds the objects that the file leaves out, by name."""

    def __init__(self, data: bytes, given: Mapping[str, object]) -> None:
        self._data, self._unused = memoryview(data), len(data)
        self._numbered: dict[int, Any] = {}
        self._readers: dict[str, Callable[..., Any]] = {
            "given": given.__getitem__,
            "ref": self._numbered.__getitem__,
            "tuple": lambda items: tuple(self._items(items)),
            "bytes": lambda at, size: bytes(self._take(at, size)),
            "range": _range,
            "scalar": lambda dtype, at: self._numbers(dtype, [1], at)[0],
            "list": self._list,
            "set": self._set,
            "deque": self._deque,
            "dict": self._dict,
            "array": self._array,
            "view": self._view,
            "typed": self._typed_list,
            "pcg64": self._generator,
            "namespace": self._namespace,
            "part": self._part,
            # Formats 1 and 2 only.
            "absolute": PARTS["absolute"],
            "object": self._object,
        }

    def value(self, node: Any) -> Any:
        if type(node) in ATOMS:
            return node
        if type(node) is not list or not node or node[0] not in self._readers:
            raise ValueError(f"unknown entry {checks.show(node)}")
        return self._readers[node[0]](*node[1:])

    def _items(self, items: Any) -> list[Any]:
        if type(items) is list:
            return items if ATOMS.issuperset(map(type, items)) else list(map(self.value, items))
        width = _natural(items["width"])
        raw = bytes(self._take(items["at"], _natural(items["count"]) * width))
        return [raw[start : start + width] for start in range(0, len(raw), width)]

    def _take(self, at: Any, size: Any) -> memoryview:
        self._unused -= _natural(size)
        if self._unused < 0 or _natural(at) + size > len(self._data):
            raise ValueError(f"an entry claims {size:,} bytes that the file does not have")
        return self._data[at : at + size]

    def _numbers(self, dtype_name: Any, shape: Any, at: Any) -> Array:
        dtype = numeric_dtype(dtype_name)
        return np.frombuffer(self._take(at, _byte_count(dtype, shape)), dtype)

    def _keep(self, number: Any, value: Any) -> Any:
        """Containers are kept before they are filled, since they may contain themselves."""
        if self._numbered.setdefault(_natural(number), value) is not value:
            raise ValueError(f"two entries have the number {number}")
        return value

    def _list(self, number: Any, items: Any) -> list[Any]:
        made = self._keep(number, [])
        made.extend(self._items(items))
        return made

    def _set(self, number: Any, items: Any) -> set[Any]:
        made = self._keep(number, set())
        made.update(self._items(items))
        return made

    def _deque(self, number: Any, items: Any, most: Any) -> deque[Any]:
        made = self._keep(number, deque(maxlen=most))
        made.extend(self._items(items))
        return made

    def _dict(self, number: Any, keys: Any, values: Any) -> dict[Any, Any]:
        made = self._keep(number, {})
        made.update(zip(self._items(keys), self._items(values), strict=True))
        return made

    def _array(self, number: Any, dtype: Any, shape: Any, order: Any, at: Any) -> Array:
        numbers = self._numbers(dtype, shape, at).reshape(shape, order=order)
        return self._keep(number, numbers.copy(order))

    def _view(
        self, number: Any, dtype_name: Any, shape: Any, base_node: Any, offset: Any, strides: Any
    ) -> Array:
        dtype, base = numeric_dtype(dtype_name), self.value(base_node)
        if type(base) is not np.ndarray or not base.flags.owndata:
            raise ValueError("a view must be of an array")
        # In Python's integers, since NumPy's own check can overflow.
        spans = [(_natural(n) - 1) * int(stride) for n, stride in zip(shape, strides, strict=True)]
        first = _natural(offset) + sum(span for span in spans if span < 0)
        end = offset + sum(span for span in spans if span > 0) + dtype.itemsize
        if first < 0 or end > base.nbytes or _byte_count(dtype, shape) > base.nbytes:
            raise ValueError("a view reaches outside its array")
        return self._keep(number, np.ndarray(shape, dtype, base.ravel("A"), offset, strides))

    def _typed_list(self, number: Any, dtype: Any, count: Any, at: Any) -> array[Any]:
        numbers = self._numbers(dtype, [count], at)
        return self._keep(
            number, array("d" if numbers.dtype.kind == "f" else "q", numbers.tolist())
        )

    def _generator(self, number: Any, state: Any) -> Generator:
        bits = np.random.PCG64(0)
        bits.state = state
        return self._keep(number, np.random.Generator(bits))

    def _namespace(self, number: Any, nodes: Any) -> SimpleNamespace:
        made = self._keep(number, SimpleNamespace())
        vars(made).update(self._state(nodes))
        return made

    def _part(self, number: Any, name: Any, version: Any, nodes: Any) -> Any:
        made = self._keep(number, empty_part(name))
        state = self._state(nodes)
        if hidden := [key for key in state if not version and callable(getattr(made, key, None))]:
            raise ValueError(f"{name} cannot store an attribute called {hidden[0]!r}")
        made.__setstate__((_natural(version), state, {}))
        return made

    def _object(self, number: Any, class_name: Any, nodes: Any) -> Any:
        if class_name == "SimpleNamespace":
            return self._namespace(number, nodes)
        return self._part(number, PARTS_OF_CLASSES.get(class_name, class_name), 0, nodes)

    def _state(self, nodes: Any) -> dict[str, Any]:
        if special := [key for key in nodes if key.startswith("__")]:
            raise ValueError(f"a part cannot store an attribute called {special[0]!r}")
        return {key: self.value(node) for key, node in nodes.items()}

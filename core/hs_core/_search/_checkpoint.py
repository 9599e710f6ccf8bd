"""What a checkpoint holds: the space, the variant, the search's parts, and `minimize`'s own."""

from __future__ import annotations

import io
import json
from dataclasses import dataclass
from typing import Any

from hs_core._engine._variant import Variant
from hs_core._search import _identity as identity
from hs_core._space import Space
from hs_core._storage import _file
from hs_core._storage._decode import Decoder
from hs_core._storage._encode import Encoder, UnsavableError
from hs_core._storage._stored import PARTS, Stored, state_of
from hs_core.variants._registry import make_variant


@dataclass
class Checkpoint:
    """`call` holds the arguments of `minimize` that a resumed run must repeat."""

    search: Any
    polish: Any
    call: dict[str, Any]


class Writer:
    """Saves one search again and again. What never changes is described once."""

    def __init__(self, search: Stored, call: dict[str, Any]) -> None:
        self._search, state = search, state_of(search)
        self._given = {"space": state["space"], **identity.variants_in(state["variant"])}
        self._constant = {
            "space": identity.describe_space(state["space"]),
            "variant": identity.describe_variant(state["variant"]),
            "call": call,
        }

    def write(self, path: str, polish: Stored | None) -> None:
        _file.write(path, self.pack(path, polish))

    def pack(self, path: str, polish: Stored | None) -> list[bytes]:
        encoder = Encoder(self._given)
        try:
            state = {"search": encoder.node(self._search), "polish": encoder.node(polish)}
        except UnsavableError as error:
            raise TypeError(
                f"the search cannot be saved: {'.'.join(reversed(error.trail)) or 'it'} holds "
                f"{error}. A variant's state may hold numbers, strings, numeric arrays, Stored "
                "objects, and lists, tuples, sets and dicts of those"
            ) from None
        exact = [list(values.items()) for values in self._given["space"].exact]
        return _file.pack(path, {**self._constant, "exact": exact, **state}, encoder.data)


def read(path: str, space: Space | None, variant: Variant | type[Variant] | None) -> Checkpoint:
    return _decode(path, *_file.read(path), space, variant)


def _decode(path: str, text: bytes, data: bytes, space: Space | None, variant: Any) -> Checkpoint:
    try:
        document = json.loads(text)
        space = identity.restore_space(document["space"], space)
        variant = identity.restore_variant(document["variant"], variant)
        for exact, pairs in zip(space.exact, document["exact"], strict=True):
            exact.update({float(coordinate): float(value) for coordinate, value in pairs})
        decoder = Decoder(data, {"space": space, **identity.variants_in(variant)})
        search, polish = decoder.value(document["search"]), decoder.value(document["polish"])
        _check_sound(search, polish, space.dim)
        return Checkpoint(search, polish, dict(document["call"]))
    except identity.MismatchError as error:
        raise ValueError(f"{path} {error}") from None
    except MemoryError:
        raise
    except Exception as error:
        # The checksum held, so the file was crafted, and any step above can fail in any way.
        cause = error if type(error) is ValueError else f"{type(error).__name__}: {error}"
        raise ValueError(f"{path} is not a valid checkpoint: {cause}") from error


def _check_sound(search: Any, polish: Any, dim: int) -> None:
    """That the parts form a search, since a checksum can be forged."""

    def require(condition: object, fault: str) -> None:
        if not condition:
            raise ValueError(fault)

    require(type(search) is PARTS["search"], "it holds no search")
    require(polish is None or type(polish) is PARTS["polish"], "its polish is not one")
    state = state_of(search)
    run, source = state["run"], state["source"]
    require(source.run is run, "its parts are of different runs")
    require(run.memory.x.shape == (len(run.memory.scores), dim), "its memory is of another size")
    require(0 <= source.cursor <= source.stop <= len(source.chunk.points), "it lacks candidates")
    require(0 <= search.n_failed <= run.evaluations <= state["next_id"], "its counts disagree")
    points = [*run.pending_points(), *(record[1] for record in state["records"].entries)]
    require(all(point.shape == (dim,) for point in points), "a point does not fit its space")
    _ = search.pareto_front, search.pending  # reading these fails on most other faults


def save(search: Stored, path: Any) -> None:
    Writer(search, {}).write(_file.checked_path("path", path), None)


def to_bytes(search: Stored) -> bytes:
    return b"".join(Writer(search, {}).pack("the search", None))


def load(path: Any, space: Any, variant: Any) -> Any:
    return read(_file.checked_path("path", path), *_parsed(space, variant)).search


def from_bytes(data: Any, space: Any, variant: Any) -> Any:
    if not isinstance(data, bytes | bytearray | memoryview):
        raise TypeError(f"data must be bytes from to_bytes, got {type(data).__name__}")
    contents = _file.unpack("the data", io.BytesIO(data), len(data))
    return _decode("the data", *contents, *_parsed(space, variant)).search


def _parsed(space: Any, variant: Any) -> tuple[Space | None, Any]:
    if isinstance(variant, str):
        variant = type(make_variant(variant))
    elif variant is not None and not (isinstance(variant, type) and issubclass(variant, Variant)):
        variant = make_variant(variant)
    return None if space is None else Space(space), variant

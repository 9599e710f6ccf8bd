"""Calls the user's callback with the best result so far."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from hs_core._minimize._optimize_result import best_fields
from hs_core._search import HarmonySearch
from hs_core._util._interrupts import calls_user


class Callback:
    """`more` are further fields of each result."""

    def __init__(self, function: Callable[[Any], Any], search: HarmonySearch, **more: Any) -> None:
        from scipy.optimize import OptimizeResult

        self._function, self._search, self._result_type = function, search, OptimizeResult
        self._fields, self._more = best_fields(search), more
        self._improvements = search.n_improvements

    @calls_user
    def wants_stop(self, counts: dict[str, int]) -> bool:
        search = self._search
        if search.n_improvements != self._improvements or search.noisy:
            self._fields, self._improvements = best_fields(search), search.n_improvements
        result = self._result_type(self._fields, **counts, **self._more, search=search)
        if self._improvements:
            result["x"] = result["x"].copy()
        try:
            answer = self._function(result)
        except StopIteration:
            return True
        # Not any true value: `lambda r: log.write(...)` returns a count.
        return answer is True or answer is np.True_

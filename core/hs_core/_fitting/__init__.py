"""`least_squares`: a search on residuals, and the errors of its fit."""

from hs_core._fitting._api import least_squares
from hs_core._fitting._covariance import covariance, principal_axes

__all__ = ["covariance", "least_squares", "principal_axes"]

"""What the planner is told about a vehicle, and the residual life it reads from that."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from edge_agent.contract.profile import Component, Profile

Floats = NDArray[np.float64]

# The best day lies where the daily risk is about 1 %, so the lower tail is drawn as finely as the middle.
SCORES = np.linspace(-3.6, 3.0, 23)
CHANCES = np.concatenate([[0], ndtr(SCORES[1:-1]), [1]])
_MEDIAN = int(np.argmin(abs(SCORES)))
_UNBOUNDED_KM = 1e7


@dataclass(frozen=True)
class PartNeed:
    component: Component
    residual_km: Floats  # from today, at each of CHANCES
    life_km: float  # of a new part
    past_limit: bool = False

    @property
    def median_km(self) -> float:
        return float(self.residual_km[_MEDIAN])

    @property
    def is_wearing(self) -> bool:
        return self.median_km < _UNBOUNDED_KM / 2

    def chance_within(self, km: Floats) -> Floats:
        """A part that reaches its limit in the yard has not failed on the route, so no distance is no risk."""
        return np.where(km > 0, np.interp(km, self.residual_km, CHANCES), 0)

    def unused_km(self, km: Floats) -> Floats:
        """The expected life left after driving `km`: the area under the survival curve from there on."""
        nodes, survival = self.residual_km, 1 - CHANCES
        areas = np.diff(nodes) * (survival[1:] + survival[:-1]) / 2
        beyond_node = np.append(np.cumsum(areas[::-1])[::-1], 0)
        return np.asarray(np.interp(km, nodes, beyond_node) + np.maximum(nodes[0] - km, 0))


@dataclass(frozen=True)
class VehicleNeeds:
    vehicle: str
    profile: Profile
    daily_km: float
    parts: Sequence[PartNeed]
    lay_ups: Sequence[tuple[datetime.date, datetime.date]] = ()  # first and last day


class QuantileScale:
    """Carries a forecast's few quantiles over to CHANCES, along straight lines on the normal scale."""

    def __init__(self, probabilities: Sequence[float]) -> None:
        known = ndtri(probabilities)
        left = np.clip(np.searchsorted(known, SCORES) - 1, 0, len(known) - 2)
        self._left, self._share = left, (SCORES - known[left]) / (known[left + 1] - known[left])

    def residual_km(self, quantiles_km: Sequence[float | None], driven_since_km: float = 0) -> Floats:
        known = np.array([_UNBOUNDED_KM if km is None else min(km, _UNBOUNDED_KM) for km in quantiles_km])
        spread = known[self._left] + self._share * (known[self._left + 1] - known[self._left])
        return np.asarray(np.maximum(np.maximum.accumulate(spread) - driven_since_km, 0))


def weakest(residuals_km: Sequence[Floats]) -> Floats:
    """The residual life of a component that ends with the first of several independent parameters."""
    if len(residuals_km) == 1:
        return residuals_km[0]
    grid_km = np.unique(np.concatenate(residuals_km))
    survival = np.prod([1 - np.interp(grid_km, one, CHANCES) for one in residuals_km], axis=0)
    return np.asarray(np.minimum(np.interp(CHANCES, 1 - survival, grid_km), np.min(residuals_km, axis=0)))

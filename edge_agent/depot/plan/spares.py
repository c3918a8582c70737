"""The parts that the fleet will use: each fitted part's own replacement, and those of the parts that follow it."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from edge_agent.depot.plan.model import Spare
from edge_agent.depot.plan.needs import SCORES, Floats, PartNeed, VehicleNeeds

_PERIODS_DAYS = np.array([30, 90])
_STOCK_CONFIDENCE = 0.9
# Assumed of parts that are not fitted yet: they are taken out with a tenth of their life left, and lives scatter so.
_USED_SHARE_OF_LIFE = 0.9
_LIFE_CV = 0.3
_MOST_REPLACEMENTS = 200


def spare_parts(fleet: Sequence[VehicleNeeds], booked_days: Mapping[tuple[str, str], int]) -> list[Spare]:
    """`booked_days` is keyed by vehicle and component."""
    moments: dict[tuple[str, str, str], Floats] = defaultdict(lambda: np.zeros((2, len(_PERIODS_DAYS))))
    for needs in fleet:
        for part in needs.parts:
            key = needs.profile.name, part.component.name, part.component.title or part.component.name
            moments[key] += _mean_and_variance(part, needs.daily_km, booked_days.get((needs.vehicle, key[1])))
    return [
        Spare(
            profile=profile,
            component=component,
            title=title,
            expected_30=mean[0],
            stock_30=_stock(mean[0], variance[0]),
            expected_90=mean[1],
            stock_90=_stock(mean[1], variance[1]),
        )
        for (profile, component, title), (mean, variance) in sorted(moments.items())
    ]


def _mean_and_variance(part: PartNeed, daily_km: float, booked_day: int | None) -> Floats:
    period_km = _PERIODS_DAYS * daily_km
    if booked_day is None:
        first_km = max(part.median_km - (1 - _USED_SHARE_OF_LIFE) * part.life_km, 0)
        first_sd_km = part.median_km - float(np.interp(-1, SCORES, part.residual_km))
        first = ndtr((period_km - first_km) / (first_sd_km + 1))
    else:
        first, first_km, first_sd_km = booked_day < _PERIODS_DAYS, booked_day * daily_km, 0
    service_km = _USED_SHARE_OF_LIFE * part.life_km
    followers = np.arange(1, min(math.ceil(1.5 * period_km[-1] / service_km) + 2, _MOST_REPLACEMENTS))[:, None]
    sd_km = np.sqrt(first_sd_km**2 + followers * (_LIFE_CV * service_km) ** 2)
    # Row k is the chance of using more than k parts, which gives the count's moments directly.
    more_than = np.vstack([first, np.minimum(first, ndtr((period_km - first_km - followers * service_km) / sd_km))])
    mean = more_than.sum(axis=0)
    return np.array([mean, (2 * np.arange(len(more_than)) + 1) @ more_than - mean**2])


def _stock(mean: float, variance: float) -> int:
    return max(math.ceil(mean + ndtri(_STOCK_CONFIDENCE) * math.sqrt(max(variance, 0)) - 0.5), 0)

"""Turns the stretches between a fleet's repairs into the data of each method."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from edge_agent.reliability.arrays import Floats
from edge_agent.reliability.life_data import LifeData

_READINGS_A_PART = 20
_HEALTHY_SHARE = 0.9  # of the life of a part that failed without reaching its limit


class Stretch(Protocol):
    """One parameter of one vehicle between two repairs."""

    start_km: float
    end_km: float
    from_new: bool
    repaired: bool
    failed: bool
    limit_km: float | None
    ages_km: list[float]
    values: list[float]


def part_lives(stretches: Sequence[Stretch]) -> LifeData:
    """A part first seen in service is left out: its age is unknown, and counting from then would shorten lives."""
    lives = [(one.limit_km or one.end_km - one.start_km, one.failed) for one in stretches if one.from_new]
    lives = [(age, failed) for age, failed in lives if age > 0]
    return LifeData.of([age for age, _ in lives], [failed for _, failed in lives])


def healthy_readings(stretches: Sequence[Stretch]) -> Floats:
    """Readings of parts still fit for service, spread evenly so that a much-measured part counts no more."""
    chosen: list[float] = []
    for one in stretches:
        end = _HEALTHY_SHARE * (one.end_km - one.start_km) if one.failed else np.inf
        end = end if one.limit_km is None else one.limit_km
        values = [value for age, value in zip(one.ages_km, one.values, strict=True) if age < end]
        picks = np.linspace(0, len(values) - 1, min(len(values), _READINGS_A_PART))
        chosen += [values[round(pick)] for pick in picks]
    return np.array(chosen, float)


def faulty_readings(stretches: Sequence[Stretch]) -> Floats:
    """The last reading of each part that was repaired because it had failed."""
    return np.array([one.values[-1] for one in stretches if one.failed and one.repaired and one.values], float)

"""What each possible visit is expected to cost, beyond the parts and labour that are spent whenever it is made.

    visit  = downtime of the visit and of its jobs                  (nothing during a lay-up)
    each job adds
           + (price + labour + downtime) x unused km / life         the job is brought forward by that share of a life
           + income a km x unused km
           + road failure x chance of reaching the limit before the visit
           + road failure x km driven past the limit / (a tenth of life)

Without the last term an overdue part would cost the same on any later day, and could wait for ever. A part that has
been measured past its limit is charged so much for each day on the route that it goes before all others.

A forecast sharpens as the part wears, so some of the waste and risk expected on a job's own best day will not come
about. That share is taken off, in step with the distance waited. It moves no job's own best day, but it keeps a vague
forecast from being a reason to do the job early with another.
"""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge_agent.contract.profile import Component, Costs, Profile
from edge_agent.depot.plan.needs import Floats, PartNeed, VehicleNeeds

MAX_JOBS = 5  # of one vehicle, the soonest; every subset of them is priced

_OVERRUN_SHARE_OF_LIFE = 0.1
_FAILURES_A_DAY_PAST_LIMIT = 10
_SPARED_BY_WAITING = 0.5
_LATER_DAYS_GROWTH = 1.08
_LAST_DAY = 3650
# For a profile that states no cost of failure: a plan needs at least the ratios.
_ASSUMED_COSTS = Costs(labour_per_hour=35, downtime_per_hour=45, visit_hours=2, road_failure=900)


def costs_of(profile: Profile) -> Costs:
    if profile.costs.road_failure:
        return profile.costs
    stated = {key: value for key, value in profile.costs if value}
    return _ASSUMED_COSTS.model_copy(update=stated)


def job_cost(component: Component, costs: Costs) -> float:
    return component.price + component.labour_hours * (costs.labour_per_hour + costs.downtime_per_hour)


def unused_cost_per_km(part: PartNeed, costs: Costs) -> float:
    return job_cost(part.component, costs) / part.life_km + costs.income_per_km


@dataclass(frozen=True)
class Calendar:
    """A vehicle's days from today: every day of the horizon, then ever fewer."""

    km: Floats  # driven by the morning of each
    laid_up: NDArray[np.bool_]

    @classmethod
    def of(cls, needs: VehicleNeeds, days: NDArray[np.int64], today: datetime.date) -> "Calendar":
        if not needs.lay_ups:
            return cls(days.astype(np.float64) * needs.daily_km, np.zeros(len(days), bool))
        idle = np.zeros(days[-1] + 1, bool)
        for first, last in needs.lay_ups:
            idle[max((first - today).days, 0) : max((last - today).days + 1, 0)] = True
        days_driven = np.cumsum(~idle) - ~idle
        return cls(days_driven[days] * float(needs.daily_km), idle[days])


def candidate_days(horizon_days: int) -> NDArray[np.int64]:
    days = list(range(horizon_days + 7))
    while days[-1] < _LAST_DAY:
        days.append(max(days[-1] + 1, round(days[-1] * _LATER_DAYS_GROWTH)))
    return np.array(days)


def group_members(job_count: int) -> NDArray[np.bool_]:
    """Row g says which jobs are in group g: the bits of g."""
    return (np.arange(2**job_count)[:, None] >> np.arange(job_count) & 1).astype(np.bool_)


def visit_costs(
    fleet: Sequence[VehicleNeeds], calendars: Sequence[Calendar], horizon_days: int
) -> tuple[Floats, Floats]:
    """Return cost[vehicle, group, day], whose last day stands for the best one after the horizon, and hours."""
    job_count = max(len(needs.parts) for needs in fleet)
    members = group_members(job_count)
    cost = np.empty((len(fleet), len(members), horizon_days + 1))
    hours = np.zeros((len(fleet), len(members)))
    for index, (needs, calendar) in enumerate(zip(fleet, calendars, strict=True)):
        costs, present = costs_of(needs.profile), members[:, : len(needs.parts)]
        hours[index] = present @ [part.component.labour_hours for part in needs.parts]
        by_day = present @ np.array([_timing_cost(part, calendar.km, needs.daily_km, costs) for part in needs.parts])
        visit = costs.downtime_per_hour * costs.visit_hours * present.any(axis=1, keepdims=True)
        by_day += np.where(calendar.laid_up, -costs.downtime_per_hour * hours[index][:, None], visit)
        cost[index, :, :-1] = by_day[:, :horizon_days]
        cost[index, :, -1] = by_day[:, horizon_days:].min(axis=1)
        # Jobs that this vehicle lacks only pad the array: they are put off, for nothing.
        cost[index, members[:, len(needs.parts) :].any(axis=1), :-1] = np.inf
    return cost, hours


def _timing_cost(part: PartNeed, km: Floats, daily_km: float, costs: Costs) -> Floats:
    if part.past_limit:
        return costs.road_failure * _FAILURES_A_DAY_PAST_LIMIT * km / max(daily_km, 1)
    unused_km = part.unused_km(km)
    overrun_km = np.maximum(km + unused_km - unused_km[0], 0)  # the first day is today, at no distance
    failures = part.chance_within(km) + overrun_km / (_OVERRUN_SHARE_OF_LIFE * part.life_km)
    cost: Floats = unused_cost_per_km(part, costs) * unused_km + costs.road_failure * failures
    best = cost.argmin()
    return cost - _SPARED_BY_WAITING * cost[best] * np.minimum(km / km[best], 1) if km[best] else cost

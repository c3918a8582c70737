"""The simulated fleet. Every rule meets the same parts in the same order, and drives the same distances."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from edge_agent.contract.profile import Profile, load_profile
from edge_agent.depot.plan.costs import job_cost
from edge_agent.sim.paths import fleet_paths

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

_DAILY_SCATTER = 0.15
_SPARE_DISTANCE = 4  # times the fleet's own, so that a rule that replaces early does not run out of parts


@dataclass(frozen=True)
class Assumptions:
    name: str = "as shipped"
    buses: int = 100
    days: int = 3 * 365
    seed: int = 1
    road_failure: float | None = None  # in place of the profile's
    life_scatter: float = 1  # stretches the simulator's scatter of lives, on a log scale
    reading_noise: float = 0.015  # of the way from nominal to the limit
    limit_scatter: float = 0  # a part really fails at its limit's distance, give or take this share
    limit_margin: float = 0  # and that much later, on average
    hours_per_day: float | None = None  # binds the plan only

    def profile(self) -> Profile:
        profile = load_profile("bus-clutch")
        costs = profile.costs.model_copy(update={"road_failure": self.road_failure or profile.costs.road_failure})
        return profile.model_copy(update={"costs": costs})


class World:
    """Arrays are indexed by bus, component and, for lives, which part in turn."""

    def __init__(self, assumptions: Assumptions) -> None:
        self.assumptions, self.profile = assumptions, assumptions.profile()
        random = np.random.default_rng(assumptions.seed)
        distance_km = _SPARE_DISTANCE * assumptions.days * self.profile.daily_km
        fleet = fleet_paths(self.profile, assumptions.buses, distance_km, assumptions.seed)
        lives = [[bus.parts[name].lives for name in self.profile.parameters] for bus in fleet]
        depth = max(len(part) for bus in lives for part in bus)
        in_turn = [[[part[n % len(part)] for n in range(depth)] for part in bus] for bus in lives]
        self.curves = np.array([[[life.values for life in part] for part in bus] for bus in in_turn])
        lengths_km = np.array([[[life.limit_km - life.start_km for life in part] for part in bus] for bus in in_turn])
        typical_km = np.array([one.life_km for one in self.profile.parameters.values()])[:, None]
        self.limit_km = typical_km * (lengths_km / typical_km) ** assumptions.life_scatter
        self.failure_km = self.limit_km * random.lognormal(0, assumptions.limit_scatter, self.limit_km.shape)
        self.failure_km *= 1 + assumptions.limit_margin
        self.usual_daily_km = np.array([bus.daily_km for bus in fleet])
        self.daily_km = self.usual_daily_km * random.lognormal(0, _DAILY_SCATTER, (assumptions.days, len(fleet)))

    @property
    def life_cv(self) -> float:
        return float(np.mean(self.failure_km.std(axis=(0, 2)) / self.failure_km.mean(axis=(0, 2))))

    def of_fitted(self, by_life: Floats, fitted: NDArray[np.int64]) -> Floats:
        bus, component = np.ogrid[: len(fitted), : fitted.shape[1]]
        return np.asarray(by_life[bus, component, fitted % by_life.shape[2]])

    def readings(self, fitted: NDArray[np.int64], age_km: Floats, random: np.random.Generator) -> Floats:
        curves = self.of_fitted(self.curves, fitted)
        place = age_km / self.of_fitted(self.limit_km, fitted) * (curves.shape[2] - 1)
        knot = np.minimum(place.astype(int), curves.shape[2] - 2)[..., None]
        low, high = (np.take_along_axis(curves, knot + step, 2)[..., 0] for step in (0, 1))
        noise = self.assumptions.reading_noise * (curves[..., -1] - curves[..., 0])
        return np.asarray(low + (place - knot[..., 0]) * (high - low) + random.normal(0, abs(noise)))


@dataclass
class Morning:
    day: int
    odometer_km: Floats
    fitted: NDArray[np.int64]
    age_km: Floats


class Rule(Protocol):
    def __call__(self, morning: Morning) -> Flags:
        """Which parts to replace before the buses go out."""


@dataclass
class Outcome:
    road_failures: int = 0
    visits: int = 0
    thrown_away_km: float = 0
    life_km: float = 0
    money: float = 0
    driven_km: float = 0

    @property
    def cost_per_1000_km(self) -> float:
        return 1000 * self.money / self.driven_km

    @property
    def life_thrown_away(self) -> float:
        return self.thrown_away_km / self.life_km


def keep_fleet(world: World, rule: Rule) -> Outcome:
    """Only money spent is counted: parts, labour, downtime and road failures."""
    costs, outcome = world.profile.costs, Outcome()
    job_costs = np.array([job_cost(component, costs) for component in world.profile.components])
    shape = world.limit_km.shape[:2]
    now = Morning(0, np.zeros(shape[0]), np.zeros(shape, np.int64), np.zeros(shape))

    def replace(parts: Flags, life_km: Floats) -> None:
        visits = int(parts.any(axis=1).sum())
        outcome.visits += visits
        outcome.money += visits * costs.visit_hours * costs.downtime_per_hour + parts.sum(axis=0) @ job_costs
        outcome.life_km += life_km[parts].sum()
        outcome.thrown_away_km += np.maximum(life_km - now.age_km, 0)[parts].sum()
        now.fitted = now.fitted + parts
        now.age_km = np.where(parts, np.maximum(now.age_km - life_km, 0), now.age_km)

    for day, driven_km in enumerate(world.daily_km):
        now.day = day
        replace(rule(now), world.of_fitted(world.failure_km, now.fitted))
        now.age_km += driven_km[:, None]
        now.odometer_km += driven_km
        life_km = world.of_fitted(world.failure_km, now.fitted)
        failed = now.age_km >= life_km
        outcome.road_failures += int(failed.sum())
        outcome.money += failed.sum() * costs.road_failure
        outcome.driven_km += driven_km.sum()
        replace(failed, life_km)
    return outcome

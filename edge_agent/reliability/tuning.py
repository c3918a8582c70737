"""Chooses the filter's noise by how well it would have forecast the fleet's own lives.

- Every life is forecast with a clock and rates that were learned without it.
- A fixed set of candidates runs through the vehicle's own arithmetic at once, as arrays.
- The result is a weighted mean of the candidates, not the winner: a few lives cannot single one out.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge_agent.core import trend
from edge_agent.reliability.wear_clock import Clock, Floats, Life

_CANDIDATES = 256
# Ranges of: a factor on the spread of rates, wander, surge_sd, fade, a factor on the noise.
_LOWEST = np.array([0.6, 1e-5, 0.02, 0.05, 0.5])
_HIGHEST = np.array([1.6, 3e-2, 0.8, 2.0, 3.0])
P = dict(t=0.7, like=0.1, err=0.7, b=0.5, far=12, tf=1)


@dataclass(frozen=True)
class Fleet:
    """What is measured directly on the lives."""

    clock: Clock
    life: float
    rate_sd: float
    start: float
    start_sd: float

    def knows_start(self, first_age: float) -> bool:
        return knows_start(self.start_sd, first_age / self.life)


@dataclass(frozen=True)
class Tuning:
    rate_factor: float
    wander: float
    surge_sd: float
    fade: float
    noise_factor: float
    bend: float
    loss: float  # of the forecasts alone, so that it compares across ways of reading the same lives


UNKNOWN_START_SD = 0.3


def knows_start(start_sd: float, first_age_lives: float) -> bool:
    """Whether age 0 is a new part. In some tables it is a new vehicle, and says nothing of the part."""
    return start_sd < UNKNOWN_START_SD and 0 <= first_age_lives < 2


def goal_of(life: Life) -> tuple[float, float]:
    """(Age, share) of the furthest point that a life is known to have reached: the limit, if it got there."""
    share = min(float(life.rise_shares[-1]), 1.0)
    return float(np.interp(share, life.rise_shares, life.rise_ages)), share


def _candidates() -> Floats:
    """An evenly spread sequence in the unit cube, one column a candidate."""
    steps = 1.1127756842787055 ** -np.arange(1.0, 7.0)  # the root of x^7 = x + 1
    return (0.5 + steps[:, None] * np.arange(_CANDIDATES)) % 1


def _settings(cube: Floats) -> list[Floats]:
    scaled = _LOWEST[:, None] * (_HIGHEST / _LOWEST)[:, None] ** cube[:5]
    return [*scaled, np.minimum(P["b"] * 0.4 + cube[5] * 1.3, 1)]


def tune(trials: Sequence[tuple[Life, Fleet]], noise: float) -> Tuning:
    cube = _candidates()
    forecast_loss, surprise = _losses(trials, noise, _settings(cube)) if trials else np.zeros((2, _CANDIDATES))
    loss = forecast_loss + P["like"] * surprise
    weights = np.exp(loss.min() - loss)
    weights /= weights.sum()
    settings = _settings(cube)
    means = np.exp(np.log(settings) @ weights).tolist()
    return Tuning(*means, loss=float(forecast_loss @ weights))


def _padded(rows: Sequence[Floats]) -> Floats:
    """Indexed by reading, life and (broadcast) candidate."""
    table = np.empty((max(map(len, rows)), len(rows), 1))
    for index, row in enumerate(rows):
        table[: len(row), index, 0], table[len(row) :, index, 0] = row, row[-1]
    return table


def _losses(trials: Sequence[tuple[Life, Fleet]], noise: float, settings: list[Floats]) -> tuple[Floats, Floats]:
    rate_factor, wander, surge_sd, fade, noise_factor, bend = settings

    def column(values: Sequence[float]) -> Floats:
        return np.array(values, dtype=float)[:, None]

    ages = _padded([life.mean_ages / fleet.life for life, fleet in trials])
    counts = _padded([life.counts for life, _ in trials])
    bent = _padded([fleet.clock(life.mean_shares) for life, fleet in trials])
    bent_slope = _padded([fleet.clock.slope(life.mean_shares) for life, fleet in trials])
    lines = [fleet.clock.straightened(0) for _, fleet in trials]
    flat = _padded([line(life.mean_shares) for (life, _), line in zip(trials, lines, strict=True)])
    flat_slope = column([line.slope(np.zeros(1))[0] for line in lines])
    goals = [goal_of(life) for life, _ in trials]
    end = column([age / fleet.life for (age, _), (_, fleet) in zip(goals, trials, strict=True)])
    goal = column([fleet.clock(np.array([s]))[0] for (_, s), (_, fleet) in zip(goals, trials, strict=True)]) * bend
    goal += column([line(np.array([s]))[0] for (_, s), line in zip(goals, lines, strict=True)]) * (1 - bend)
    from_new = column([life.from_new and fleet.knows_start(life.ages[0]) for life, fleet in trials]) > 0
    born = np.where(from_new, 0, ages[0])
    whole = np.maximum(end - born, 1e-9)
    steps = np.diff(ages, axis=0, prepend=born[None])
    # A reading stands for the part of the life until the next one, so dense and sparse lives weigh the same.
    progress = np.clip((ages - born) / whole, 0.15, 0.95)
    weights = np.diff(progress, axis=0, append=progress[-1:]) * np.clip(goal.mean(axis=1, keepdims=True), 0.1, 1)
    weights[0] = 0

    model = (column([fleet.rate_sd for _, fleet in trials]) * rate_factor, wander, surge_sd, fade)
    start_variance = np.where(from_new, column([fleet.start_sd for _, fleet in trials]) ** 2, 100.0)
    state = trend.begin(model, column([fleet.start for _, fleet in trials]), start_variance)
    errors, spreads, misses, surprise = [], [], [], np.zeros(_CANDIDATES)
    for index, step in enumerate(steps):
        pace = np.maximum(state[1], trend.SLOWEST)
        state = trend.advance(state, model, step, pace + 0.5 * state[6] / (pace + state[6] ** 0.5))
        slope = bend * bent_slope[index] + (1 - bend) * flat_slope
        variance = (noise * noise_factor * slope) ** 2
        miss = bend * bent[index] + (1 - bend) * flat[index] - state[0]
        total = state[3] + variance / counts[index]
        if index:
            surprise += (step[:, 0] > 0) @ (0.5 * np.log(total / slope**2) + 3 * np.log1p(miss * miss / total / 5))
        state = trend.correct(state, miss, variance / counts[index])
        left, pace, arrival = trend.outlook(state, model, goal, np.maximum, np.log)
        truth = np.maximum(end - ages[index], 0)
        shift = 2 * np.sqrt(np.minimum(state[3] + variance / 4, 0.04))
        errors.append(np.minimum(np.abs(left / pace - truth) / whole, 1))
        spreads.append(np.sqrt(arrival + variance / 4) / (left + shift))
        misses.append(np.abs(np.log((truth * pace + shift) / (left + shift))) / spreads[-1])
        spreads[-1] = spreads[-1] * (truth + shift / pace)
    seen = max(float(weights.sum()), 1e-9)

    def mean(values: object) -> Floats:
        return (weights * np.asarray(values)).sum(axis=(0, 1)) / seen + 1e-9  # type: ignore[no-any-return]

    log_score = np.log(mean(misses)) + mean(np.log(spreads))
    forecast_loss = seen * (P["t"] * log_score + P["err"] * np.log(mean(errors)))
    return forecast_loss, surprise

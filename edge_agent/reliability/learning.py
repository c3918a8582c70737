"""Learns from a fleet's wear paths the prior that a Tracker starts from.

- Complete and unfinished lives both teach. The result depends on the paths alone, not on their order or names.
- The interval is scaled by the misses of the real Tracker on lives that it was not taught, and widened where the
  lives are few or none has come near the limit.
- The costly steps use an even sample of a large fleet, so time grows no faster than the number of readings.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from edge_agent.core.prior import FORMAT, YOUNG, refusal_of
from edge_agent.core.tracker import Tracker
from edge_agent.reliability.tuning import UNKNOWN_START_SD, Fleet, Tuning, goal_of, knows_start, tune
from edge_agent.reliability.wear_clock import Floats, Life, band_edges, fit_clock, prepare, roughness

Spec = dict[str, Any]
Prior = dict[str, Any]

_LEAST_WEAR = 0.2  # of the way to the limit: until one part has come this far, the profile knows better
_FOLDS = 6
_MOST_LIVES = 300
_MOST_TRIALS = 72
_CHECKPOINTS = np.linspace(0.2, 0.92, 9)
Q = dict(q=0.9, few=1.0, doubt=0.1, sd0=0.35, w0=1.2, nu=2.0, own=0.0)


@dataclass(frozen=True)
class WearPath:
    unit: str
    ages: Sequence[float]
    values: Sequence[float]
    from_new: bool = True  # age 0 is the day the part was fitted


def learn_prior(paths: Sequence[WearPath], spec: Spec) -> Prior | None:
    """Ages are in km. None if the paths show too little wear to learn from."""
    series = [(*tidy(path), path.from_new) for path in paths]
    series = [one for one in series if len(one[0]) >= 2]
    if not series:
        return None
    side = _usual_side([values for _, values, _ in series], spec)
    room = spec["limit_upper" if side > 0 else "limit_lower"] - spec["nominal"]
    series = [(ages, np.clip((values - spec["nominal"]) / room, -10, 10), new) for ages, values, new in series]
    if spec["limit_upper"] is not None and spec["limit_lower"] is not None:
        series = [one for one in series if one[1][-1] > -0.1] or series
    series.sort(key=lambda one: (one[0][-1], one[1][-1], one[0].tobytes(), one[1].tobytes(), one[2]))
    noise = _noise([roughness(ages, shares) for ages, shares, _ in series])
    lives = _telling([prepare(*one, noise) for one in _evenly(series, 4 * _MOST_LIVES)], noise)
    if not lives:
        return None
    prior = _learn(_evenly(lives, _MOST_LIVES), noise) | {"side": side, "lives": len(lives)}
    return None if refusal_of(prior) else prior


def tidy(path: WearPath) -> tuple[Floats, Floats]:
    """Ages and values with the ages rising strictly: readings of one age are averaged, absurd ones dropped."""
    ages, values = np.asarray(path.ages, dtype=float), np.asarray(path.values, dtype=float)
    sound = (np.abs(ages) < 1e30) & (np.abs(values) < 1e30)
    ages, values = ages[sound], values[sound]
    if np.all(ages[1:] > ages[:-1]):
        return ages, values
    order = np.lexsort((values, ages))
    ages, firsts, counts = np.unique(ages[order], return_index=True, return_counts=True)
    return ages, np.add.reduceat(values[order], firsts) / counts


def _usual_side(paths: Sequence[Floats], spec: Spec) -> int:
    if spec["limit_upper"] is None or spec["limit_lower"] is None:
        return -1 if spec["limit_upper"] is None else 1
    return 1 if math.fsum(np.sign(values[-1] - values[0]) * np.ptp(values) for values in paths) >= 0 else -1


def _evenly(items: list[Any], most: int) -> list[Any]:
    return items if len(items) <= most else [items[int(k)] for k in np.linspace(0, len(items) - 1, most)]


def _noise(off_line: Sequence[Floats]) -> float:
    """From a high quantile, which outliers do not reach and rounded readings do not bring to zero."""
    sizes = np.abs(np.concatenate(off_line))
    return max(float(np.quantile(sizes, 0.8)) / 1.28, 0.001) if len(sizes) >= 3 else 0.03


def _telling(lives: list[Life], noise: float) -> list[Life]:
    """Those that have worn, and those that have run as far without: leaving them out would shorten every life."""
    lives = [life for life in lives if life.rise_shares[0] < 0.9 and life.worn > 0]
    worn = [life for life in lives if life.worn >= max(_LEAST_WEAR, min(4 * noise, 0.6))]
    if not worn:
        return []
    long = 0.5 * float(np.median([life.span for life in worn]))
    return [life for life in lives if life.worn >= max(_LEAST_WEAR, min(4 * noise, 0.6)) or life.span >= long]


@dataclass(frozen=True)
class _Fit:
    lives: list[Life]
    fleet: Fleet
    trials: list[tuple[Life, Fleet]]  # each life with what the others teach
    tuning: Tuning
    noise: float
    bases: tuple[float, float]  # the usual one, and how far from it a part's own may lie


def _learn(lives: list[Life], noise: float) -> Prior:
    tried = _evenly([k for k, life in enumerate(lives) if life.worn >= _LEAST_WEAR], _MOST_TRIALS)
    fit = _fit(lives, tried, noise, (0.0, 0.0))
    if rebased := _from_own_zeros(lives, fit.fleet.life, noise):
        other = _fit(rebased[0], tried, noise, rebased[1])
        fit = other if other.tuning.loss < fit.tuning.loss + Q["own"] else fit
    replays = [_replay(life, _prior(fit, fleet)) for life, fleet in fit.trials]
    width = _width([misses for misses, _ in replays])
    alarm = float(np.clip(1.5 * np.quantile([0, *(strain for _, strain in replays)], 0.9), 1, 5))
    reached = min(max(life.rise_shares[-1] for life in lives), 1)
    doubt = math.hypot(0.7 * (1 - reached), Q["doubt"] / len(lives), 0.3 * (len(lives) == 1))
    return _prior(fit, fit.fleet, width, doubt, alarm)


def _fit(lives: list[Life], tried: list[int], noise: float, bases: tuple[float, float]) -> _Fit:
    edges = band_edges(lives)
    folds = min(_FOLDS, len(lives)) if len(lives) > 1 else 0
    others = [_measure([one for k, one in enumerate(lives) if k % folds != fold], edges) for fold in range(folds)]
    trials = [(lives[k], others[k % folds]) for k in tried if folds]
    return _Fit(lives, _measure(lives, edges), trials, tune(trials, noise), noise, bases)


def _from_own_zeros(lives: list[Life], life_km: float, noise: float) -> tuple[list[Life], tuple[float, float]] | None:
    """New parts that read differently may be differently worn, or merely differently set. This is the second view."""
    early = [life.shares[(life.ages <= YOUNG * life_km) & (life.ages >= 0) & life.from_new] for life in lives]
    zeros = [float(shares.mean()) if len(shares) else math.nan for shares in early]
    known = np.array([zero for zero in zeros if zero < 0.6])
    if len(known) < max(2, len(lives) / 2) or known.std() < max(0.01, 0.7 * noise):
        return None
    usual = float(np.median(known))
    reach = min(max(5 * float(known.std(ddof=1)), 0.5), 0.85 - usual)
    own = [zero if abs(zero - usual) <= reach else usual for zero in zeros]
    return [life.rebased(zero) for life, zero in zip(lives, own, strict=True)], (usual, reach)


def _measure(lives: Sequence[Life], edges: Floats) -> Fleet:
    clock = fit_clock(lives, edges)
    log_rates, weights, starts = [], [], []
    for life in lives:
        used = clock(life.rise_shares[[0, -1]])
        worn = max(used[1] - used[0], 1e-3)
        rate = worn / (life.rise_ages[-1] - life.rise_ages[0])
        log_rates.append(math.log(rate))
        weights.append(min(max(worn, 0.2), 0.5))
        if life.from_new:
            starts.append(clock(life.mean_shares[:1])[0] - rate * life.mean_ages[0])
    centre = float(np.average(log_rates, weights=weights))
    count = len(lives)
    scatter = float(np.average((np.array(log_rates) - centre) ** 2, weights=weights)) * (count + 1) / max(count - 1, 1)
    trust = (count - 1) / (count - 1 + Q["nu"])  # a few lives may be alike by chance
    rate_sd = max(scatter**0.5, 0.02) ** trust * Q["sd0"] ** (1 - trust)
    rate_sd = max(rate_sd, scatter**0.5) if count > 1 else 0.6
    start = float(np.median(starts)) if starts else 0.0
    start_sd = float(np.quantile(np.abs(np.array(starts) - start), 0.8)) / 1.28 if len(starts) > 1 else 0.05
    start_sd = math.hypot(start_sd, 0.003, 0.05 / max(len(starts), 1))
    if start_sd > UNKNOWN_START_SD or abs(start) > 0.5:
        start, start_sd = 0.0, UNKNOWN_START_SD
    return Fleet(clock, math.exp(-centre), min(rate_sd, 2.0), start, start_sd)


def _prior(fit: _Fit, fleet: Fleet, width: float = 1, doubt: float = 0, alarm: float = 100) -> Prior:
    def rounded(*numbers: float) -> list[float]:
        return [float(f"{round(number, 9):.4g}") for number in numbers]

    tuning = fit.tuning
    clock = fleet.clock.straightened(tuning.bend)
    noise = min(fit.noise * tuning.noise_factor, 1)
    jump = float(np.clip(2 * np.quantile([life.setback for life in fit.lives], 0.8), 0.2, 0.5))
    return {
        "format": FORMAT,
        "side": 1,
        "life_km": float(f"{fleet.life:.6g}"),
        "shares": np.round(clock.shares, 5).tolist(),
        "used": np.round(clock.used + 3e-5 * np.arange(1 - len(clock.used), 1), 5).tolist(),  # rises even when rounded
        "model": rounded(fleet.rate_sd * tuning.rate_factor, tuning.wander, tuning.surge_sd, tuning.fade),
        "habits": rounded(fleet.start, fleet.start_sd, noise, jump, width, max(doubt, 1e-3), alarm, *fit.bases),
    }


def start_tracker(spec: Spec, prior: Prior | None, first_age: float, from_new: bool) -> Tracker:
    """A Tracker for a life whose age, in km, is to be given as the odometer."""
    tracker = Tracker(spec, prior)
    if prior and from_new and knows_start(prior["habits"][1], first_age / prior["life_km"]):
        tracker.repair(0)
    return tracker


def _replay(life: Life, prior: Prior) -> tuple[list[float], float]:
    """At each checkpoint, how many times wider the 90 % interval had to be to hold what happened; and how near
    the life came to an alarm."""
    end_age, goal = goal_of(life)
    spec = {"nominal": 0.0, "limit_upper": 1.0, "limit_lower": None, "life_km": prior["life_km"]}
    tracker = start_tracker(spec, prior, life.ages[0], life.from_new)
    born = life.ages[0] if tracker.residual_km(0.5) is None else 0
    stops = np.searchsorted(life.ages, born + _CHECKPOINTS * (end_age - born), side="right")
    ages, shares = life.ages.tolist(), life.shares.tolist()
    misses, taken = [], 0
    for stop in stops[stops >= 2].tolist():
        for index in range(taken, stop):
            tracker.update(round(ages[index] * 1000), shares[index])
        taken = stop
        median, shift, scale, _ = tracker.law(goal + life.base * (1 - goal))
        truth = max(end_age - ages[stop - 1], 0)
        misses.append(abs(math.log((truth + shift) / (median + shift))) / (scale * math.log(19)))
    return misses, tracker.life.strain


def _width(misses_by_life: list[list[float]]) -> float:
    misses = [miss for life in misses_by_life for miss in life]
    if not misses:
        return Q["w0"]
    lives = len(misses) / len(_CHECKPOINTS)
    # With few lives the high quantile is itself uncertain, so the mean miss has a say: 2.12 means for this law.
    by_quantile, by_mean = np.quantile(misses, Q["q"]), 2.12 * np.mean(np.minimum(misses, 3))
    seen = by_quantile + (by_mean - by_quantile) * 8 / (lives + 8)
    trust = lives / (lives + 2)
    return float(np.clip(max(seen, 1e-3) ** trust * Q["w0"] ** (1 - trust) * (1 + Q["few"] / (lives + 2)), 0.2, 5))

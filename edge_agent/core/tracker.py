"""One parameter's trend, level and forecast: the same code on the vehicle and at the depot.

- Time and memory are constant. Distance is subtracted as whole metres before it becomes a float.
- One reading far from the trend moves nothing. A run of them is believed: a fall toward nominal as a suspected
  repair, which starts a new life, and anything else as a step in this life.
- Nothing raises. A bad prior is ignored and named in `refusal`; a bad state starts afresh.
- Residual life follows a shifted log-logistic law, whose tails are as heavy as those of real misses.
"""

import math

from edge_agent.core.prior import DEFAULT_HABITS, DEFAULT_MODEL, STRAIGHT, refusal_of, within
from edge_agent.core.trend import SLOWEST, advance, begin, correct, evidence, look_up, outlook

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_STATE_FORMAT = 1
_LEVELS = ("unknown", "ok", "warning", "limit")
_FAR = 12  # a squared miss, in variances, beyond which a reading is doubted
_SPARSE = 0.02  # readings this many lives apart are too few to wait for a third
_HYSTERESIS = 0.03  # of the way to the limit


class Tracker:
    def __init__(self, spec: "dict[str, Any]", prior: "Any" = None, state: "Any" = None) -> None:
        self._spec = spec
        self.refusal = None if prior is None else refusal_of(prior)
        self._prior = None if self.refusal else prior
        self._level = 0
        self._restart(None, 0, False)
        if state is not None:
            self._restore(state)

    def _restart(self, odometer_m: "Any", side: int, new: bool) -> None:
        """Begin a life that heads for the limit on `side`; 0 is the usual one."""
        spec, prior = self._spec, self._prior
        side = side or (prior["side"] if prior else 1)
        if self._limit(side) is None:
            side = -side
        self._side, self._room = side, self._limit(side) - spec["nominal"]
        self._life_m = 1000.0 * (prior or spec)["life_km"]
        self._learned = bool(prior) and prior["side"] == side
        if self._learned:
            self._shares, self._used = prior["shares"], prior["used"]
            self._model, self._habits = prior["model"], prior["habits"]
        else:
            self._shares = self._used = STRAIGHT
            self._model, self._habits = DEFAULT_MODEL, DEFAULT_HABITS
        start, start_sd, noise = self._habits[:3]
        self._trend = begin(self._model, start, start_sd * start_sd if new else 100.0)
        self._start_m = self._last_m = odometer_m
        self._noise = noise * noise
        self._readings = self._changed = 0
        self._run: Any = (0, 0, 0.0)  # of doubted readings: their signed count, and the first one's place and share
        self._watch: Any = (0.0, 0.0, 0.0)  # for a change of rate: signed excess wear, its distance, the rate before

    def _limit(self, side: int, kind: str = "limit") -> "Any":
        return self._spec.get(kind + ("_upper" if side > 0 else "_lower"))

    def dump(self) -> "list[Any]":
        whole = [_STATE_FORMAT, self._side, self._level, self._start_m, self._last_m, self._readings, self._changed]
        return whole + [self._noise] + list(self._run + self._watch + self._trend)

    def _restore(self, state: "Any") -> None:
        if (
            isinstance(state, list)
            and len(state) == 23
            and within(state, -1e15, 1e15)
            and state[0] == _STATE_FORMAT
            and state[1] in (1, -1)
            and state[2] in (1, 2, 3)
            and within((state[7], state[17], state[20]), 1e-20, 1e15)
            and min(state[5], state[12], state[22]) >= 0
        ):
            self._restart(None, state[1], False)
            self._level = int(state[2])
            self._start_m, self._last_m, self._readings, self._changed, self._noise = state[3:8]
            self._run, self._watch, self._trend = tuple(state[8:11]), tuple(state[11:14]), tuple(state[14:])

    def repair(self, odometer_m: int, action: str = "replaced") -> None:
        """An adjusted part is still the same part: it keeps its rate, and may not be quite back at nominal."""
        old, side, changed = self._trend, self._side, self._changed
        adjusted = action == "adjusted" and self._readings
        self._restart(odometer_m, side if adjusted else 0, True)
        if adjusted:
            new = self._trend
            self._trend = new[0], old[1], 0.0, new[3] + 0.01, 0.0, 0.0, min(2 * old[6], new[6]), 0.0, new[8]
            self._changed = changed and 1
        self._level = 1

    def update(self, odometer_m: int, value: float, spread: float = 0.0, count: int = 1) -> "dict[str, Any] | None":
        """Take a reading; returns a suspected repair or a change of rate if this reading settles one."""
        if not -1e30 < value < 1e30 or not -1e15 < odometer_m < 1e15:
            return None
        offset = value - self._spec["nominal"]
        if not self._readings and offset / self._room < -0.15 and self._limit(-self._side) is not None:
            self._restart(odometer_m, -self._side, False)
        if self._last_m is None:
            self._start_m = self._last_m = odometer_m
        share = offset / self._room
        if not -50 < share < 50:
            share = 50.0 if share > 0 else -50.0
        step = 0.0
        if odometer_m > self._last_m:
            step = min((odometer_m - self._last_m) / self._life_m, 100.0)
            self._last_m = odometer_m
        own_noise = spread / self._room if 0 < spread < 10 * abs(self._room) and count > 0 else 0.0
        event = self._take(share, step, own_noise and 1.57 * own_noise * own_noise / count)  # a median's variance
        _, rate, _, _, _, _, rr, _, _ = trend = self._trend
        if not -1e4 < rate + trend[0] < 1e4 or not rr + trend[3] + trend[8] < 1e9:  # only absurd input comes here
            self._restart(odometer_m, self._side, False)
            self._take(share, 0.0, 0.0)
        elif rate < 0 and rate * rate > 4 * rr and self._limit(-self._side) is not None:
            self._restart(odometer_m, -self._side, False)
            self._take(offset / self._room if abs(share) < 50 else -share, 0.0, 0.0)
        # A rare reading, such as one from the bench, is too precious to be overruled by the trend.
        self._judge(offset if step > _SPARSE and share >= 1 else self._offset())
        return event

    def _take(self, share: float, step: float, own_noise: float) -> "dict[str, Any] | None":
        shares, clock, before = self._shares, self._used, self._trend
        pace = before[1] if before[1] > SLOWEST else SLOWEST
        trend = advance(before, self._model, step, pace + 0.5 * before[6] / (pace + before[6] ** 0.5))
        used, uu = trend[0], trend[3]
        noise = self._noise if self._noise > own_noise else own_noise
        # The clock is made straight where the part most likely is: at a noisy reading itself, it would be biased.
        seen, slope = look_up(share, shares, clock)
        likely = used + (seen - used) * uu / (uu + noise * slope * slope)
        expected, slope = look_up(likely, clock, shares)
        miss, variance = likely - used + (share - expected) / slope, noise / (slope * slope)
        surprise = miss * miss / (uu + variance)
        self._readings += 1
        if self._readings == 1:
            if surprise > _FAR:  # not the new part that was expected
                trend = begin(self._model, used, 100.0)[:1] + trend[1:3] + (100.0, 0.0, 0.0) + trend[6:]
                miss = seen - used
            self._trend = correct(trend, miss, variance)
            return None
        was = look_up(before[0], clock, shares)[0] if miss < 0 and seen < used - 0.02 else share
        fell = was - abs(share) * (self._limit(-self._side) is not None or share > 0) if was > share else 0.0
        fell = fell > self._habits[3] and fell * fell > 12 * noise
        if surprise > _FAR or fell:
            run, first_m, first_share = self._run
            way = 1 if miss > 0 else -1
            if run * way <= 0:
                run, first_m, first_share = 0, self._last_m, share
            self._run = run + way, first_m, first_share
            if run * way < (1 if step > _SPARSE else 2):
                self._adapt(variance / (uu + variance), _FAR)
                self._trend = trend if fell else correct(trend, miss, (uu + variance) * surprise / _FAR - uu)
                return None
            if fell:
                return self._suspect(was, share, step)
            trend = trend[:3] + (uu + miss * miss,) + trend[4:]
            miss = seen - used
        else:
            self._adapt(variance / (uu + variance), surprise)
        self._run = 0, 0, 0.0
        self._trend = correct(trend, miss, variance)
        return self._watch_rate(before, step)

    def _adapt(self, weight: float, surprise: float) -> None:
        """Follow this sensor's own noise, quickly at first where the fleet's is not known."""
        least = self._habits[2] ** 2 if self._learned else 4e-6
        gain = 0.03 if self._learned else 0.03 + 2 / (self._readings + 4)
        noise = self._noise * (1 + gain * weight * (surprise - 1))
        self._noise = least if noise < least else noise if noise < 1 else 1.0

    def _suspect(self, was: float, share: float, step: float) -> "dict[str, Any]":
        _, first_m, first_share = self._run
        last_m, noise, nominal, room = self._last_m, self._noise, self._spec["nominal"], self._room
        self._restart(first_m, self._side, False)
        if not self._learned:
            self._noise = noise
        self._take(first_share, 0.0, 0.0)
        self._last_m, self._level = last_m, 1
        self._take(share, min(abs(last_m - first_m) / self._life_m, 100.0), 0.0)
        previous, value = nominal + was * room, nominal + first_share * room
        return {"kind": "suspected_repair", "odometer_m": first_m, "previous": previous, "value": value}

    def _watch_rate(self, before: "Any", step: float) -> "dict[str, Any] | None":
        """A cumulative sum of the wear that lies outside 0.5 to 1.6 times the rate as it stood when the sum began."""
        excess, distance, rate = self._watch
        used, _, _, uu, _, _, _, _, _ = self._trend
        worn = used - before[0]
        if not excess:
            distance, rate = 0.0, before[1]
            if rate < 0.1:
                rate = 0.1 if before[6] < 0.01 else 0.0
            if before[6] > 0.09 * rate * rate + 0.001 or not rate:  # not yet known well enough to have changed
                return None
        if excess > 0 or (not excess and worn > rate * step):
            excess = max(excess + worn - 1.6 * rate * step, 0.0)
        else:
            excess = min(excess + worn - 0.5 * rate * step, 0.0) if rate > 0.1 else 0.0
        distance += step
        self._watch = excess, distance, rate
        if -0.04 < excess < 0.04 or not distance:
            return None
        _, wander, surge_sd, _ = self._model
        wear = rate * distance
        if excess * excess < 0.0016 + 20 * uu + 9 * wear * (wander + surge_sd * surge_sd * wear * 0.25):
            return None
        ratio = min(max(excess / wear + (1.6 if excess > 0 else 0.5), 0.0), 8.0)
        rate *= ratio
        self._trend = used, rate, 0.0, 4 * uu, 0.0, 0.0, 0.25 * rate * rate + 0.04, 0.0, (surge_sd * rate) ** 2
        self._watch, told, self._changed = (0.0, 0.0, 0.0), self._changed, 3 if excess > 0 else 2
        return None if told == self._changed else {"kind": "rate_change", "odometer_m": self._last_m, "ratio": ratio}

    def _offset(self) -> float:
        """The filtered value, less nominal."""
        return look_up(self._trend[0], self._used, self._shares)[0] * self._room  # type: ignore[no-any-return]

    def _judge(self, offset: float) -> None:
        spec, level = self._spec, 1
        limit, warning = ("limit_upper", "warning_upper") if offset > 0 else ("limit_lower", "warning_lower")
        if spec.get(limit) is not None:
            room = spec[limit] - spec["nominal"]
            slack = _HYSTERESIS + min(self._noise**0.5, 0.05) if self._level > 1 else 0.0
            worn = offset / room + 1e-6
            if worn + slack * (self._level == 3) >= 1:
                level = 3
            elif spec.get(warning) is not None and worn + slack >= (spec[warning] - spec["nominal"]) / room:
                level = 2
        self._level = level

    def law(self, value: "float | None" = None) -> "tuple[float, float, float, bool]":
        """(Median km, shift km, scale, wearing): log(residual + shift) is logistic."""
        trend, model, habits = self._trend, self._model, self._habits
        if value is None and self._level == 3:
            return 0.0, 0.0, 1.0, True
        share = 1.0 if value is None else (value - self._spec["nominal"]) / self._room
        goal, slope = look_up(share, self._shares, self._used)
        if self._changed:  # the fleet's rates no longer speak for this part
            model = (3.0, model[1], model[2], model[3])
        left, pace, variance = outlook(trend, model, goal)
        precision, pull = evidence(trend, model)
        rate, rate_sd = pull / precision, precision**-0.5
        wearing = rate > 2 * rate_sd + 0.002 or rate + 2 * rate_sd > 0.25
        if not wearing:
            pace, variance = max(rate, 0.0) + rate_sd + 0.002, 0.25 * left * left
        blur = trend[3] + 0.25 * self._noise * slope * slope
        shift = 2 * min(blur, 0.04) ** 0.5
        spread = (habits[4] ** 2 * (variance + blur - trend[3]) + (habits[5] * left) ** 2) ** 0.5 / (left + shift)
        km = self._life_m / 1000 / pace
        return left * km, shift * km, 0.5586 * min(spread, 2.0), wearing  # 90 % then lies within 1.645 spreads

    def residual_km(self, probability: float, value: "float | None" = None) -> "float | None":
        """The distance within which the limit, or `value`, is reached with this probability. None is unbounded."""
        return _quantile(self.law(value), probability) if self._level else None

    def chance_within(self, km: float) -> "float | None":
        if not self._level:
            return None
        median, shift, scale, wearing = self.law()
        if not median or km <= 0:
            return 0.0 if median else 1.0
        odds = math.log((min(km, 1e20) + shift) / (median + shift)) / scale
        return min(1 / (1 + math.exp(min(-odds, 60.0))), 1.0 if wearing else 0.5)

    def summary(self) -> "dict[str, Any]":
        """In the shape of the contract's `ParameterForecast`."""
        spec, notes = self._spec, [] if self._learned else ["no_history"]
        value = potential = law = None
        if self._level:
            law, offset = self.law(), self._offset()
            limit = self._limit(1 if offset > 0 else -1)
            worn = 1 if self._level == 3 else 0 if limit is None else min(offset / (limit - spec["nominal"]), 1)
            value, potential = spec["nominal"] + offset, 1000.0 * (1 - worn * (1 - spec.get("passive_share", 0)))
            if self._level == 3:
                notes.append("past_limit")
            elif not law[3]:
                notes.append("not_wearing")
            elif law[0] * 500 > self._last_m - self._start_m:
                notes.append("beyond_span")
            if self._changed > 1:
                notes.append("rate_changed")
        median, lower, upper, guaranteed = [law and _quantile(law, chance) for chance in (0.5, 0.05, 0.95, 0.1)]
        return {
            "level": _LEVELS[self._level],
            "value": value,
            "odometer_m": self._last_m,
            "potential": potential,
            "residual_km": {"median": median, "lower": lower, "upper": upper},
            "guaranteed_km": guaranteed,
            "notes": notes,
        }


def _quantile(law: "Any", probability: float) -> "float | None":
    median, shift, scale, wearing = law
    if median and probability >= (1 if wearing else 0.5):
        return None
    odds = probability / (1 - probability) if 0 < probability < 1 else 0.0
    return max((median + shift) * odds**scale - shift, 0.0)  # type: ignore[no-any-return]

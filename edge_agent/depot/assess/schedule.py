"""Decides what is assessed and learned when. All that is still to do can be read from the database.

New input comes first. Between its rounds come slices of the rest: vehicles that have fallen silent, and those last
assessed with an older profile or prior. Learning waits for a pause in the changes, and is rationed, because a new
prior is sent to every vehicle and has every history judged again.
"""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from sqlalchemy import func, select

from edge_agent.depot.assess.learning import learn
from edge_agent.depot.assess.rules import ask_for_learning
from edge_agent.depot.assess.run import VEHICLES_AT_ONCE, Outcome, assess
from edge_agent.depot.models import StoreUnavailable
from edge_agent.depot.store import values
from edge_agent.depot.store.database import Store
from edge_agent.depot.store.tables import profiles, summaries, vehicles, work

log = logging.getLogger(__name__)

_POLL_S = 0.05
_SWEEP_S = 1.0
_SLICE_S = 0.2
_RETRY_S = 1.0
_WORK_ROWS = 2000
_SLOW_S, _REST_FACTOR = 0.2, 5  # a vehicle that took this long rests that many times as long
_QUIET_S, _LONGEST_WAIT_S = 1.0, 3600
_LEARNING_BURST, _LEARNING_PERIOD_S = 30, 3600

OnProgress = Callable[[str, int, int], object]  # what, how many are done, of how many


def assess_pending(
    store: Store,
    may_assess: Callable[[str], bool] = lambda vehicle: True,
    on_stored: Callable[[list[Outcome]], object] = lambda outcomes: None,
) -> int:
    """Assess the vehicles that have new input, and say how many they were. The queue shrinks only afterwards."""
    with store.read() as connection:
        epoch = values.counter(connection, values.EPOCH)
        rows = connection.execute(select(work).order_by(work.c.id).limit(_WORK_ROWS)).all()
    named = dict.fromkeys(vehicle for row in rows for vehicle in row.vehicles)
    ready = [vehicle for vehicle in named if may_assess(vehicle)]
    if not ready and len(rows) <= 1:
        return 0
    assess(store, ready, on_stored=on_stored)
    with store.write() as connection:
        if values.counter(connection, values.EPOCH) == epoch:
            connection.execute(work.delete().where(work.c.id.in_([row.id for row in rows])))
            values.ask_for_assessment(connection, named.keys() - set(ready))
    return len(ready)


def outdated(store: Store) -> list[str]:
    joined = vehicles.join(profiles, profiles.c.name == vehicles.c.profile).outerjoin(
        summaries, summaries.c.vehicle == vehicles.c.id
    )
    fell_silent = ~summaries.c.silent & (summaries.c.silent_at <= values.now())
    query = select(vehicles.c.id).select_from(joined)
    query = query.where(summaries.c.digest.is_distinct_from(profiles.c.digest) | fell_silent)
    with store.read() as connection:
        return list(connection.scalars(query.order_by(vehicles.c.id)))


def unlearned(store: Store) -> dict[str, int]:
    """The profiles that have something new to learn from, each with its count of such changes."""
    query = select(profiles.c.name, profiles.c.taught).where(profiles.c.taught != profiles.c.learned)
    with store.read() as connection:
        return {row.name: row.taught for row in connection.execute(query)}


def catch_up(store: Store, on_progress: OnProgress | None = None) -> None:
    """Input that arrives meanwhile is left for later, so this ends under any load."""
    with store.read() as connection:
        queued = connection.scalar(select(func.count()).select_from(work)) or 0
    for _ in range(0, queued, _WORK_ROWS):
        assess_pending(store)
    _assess_all(store, outdated(store), False, on_progress)


def settle(store: Store, on_progress: OnProgress | None = None) -> None:
    """Do now all that the assessor would get round to."""
    catch_up(store, on_progress)
    for name in unlearned(store):
        _learn(store, name, on_progress)
    catch_up(store, on_progress)


def rebuild(store: Store, on_progress: OnProgress | None = None) -> int:
    """Learn and assess everything from the readings, trusting no checkpoint. Returns the number of vehicles."""
    with store.write() as connection:
        used = set(connection.scalars(select(vehicles.c.profile).distinct()))
        vehicle_ids = list(connection.scalars(select(vehicles.c.id).order_by(vehicles.c.id)))
        ask_for_learning(connection, used)
    for name in sorted(used):
        _learn(store, name, on_progress)
    _assess_all(store, vehicle_ids, True, on_progress)
    return len(vehicle_ids)


def _learn(store: Store, profile: str, on_progress: OnProgress | None) -> None:
    learn(store, profile, lambda done, total: on_progress and on_progress(f"learning {profile}", done, total))


def _assess_all(store: Store, vehicle_ids: Sequence[str], from_start: bool, on_progress: OnProgress | None) -> None:
    done = 0

    def count(outcomes: list[Outcome]) -> None:
        nonlocal done
        done += len(outcomes)
        if on_progress:
            on_progress("assessing", done, len(vehicle_ids))

    assess(store, vehicle_ids, from_start, count)


@dataclass
class Ration:
    """When one profile may be learned again: freely at first, and about once a period in the long run."""

    allowance: float = _LEARNING_BURST
    checked_at: float | None = None
    taught: int | None = None
    changed_at: float = 0
    waiting_since: float | None = None

    def is_due(self, taught: int, now: float) -> bool:
        """Asked now and then while there is something to learn."""
        earned = 0 if self.checked_at is None else (now - self.checked_at) / _LEARNING_PERIOD_S
        self.allowance, self.checked_at = min(self.allowance + earned, _LEARNING_BURST), now
        if taught != self.taught:
            self.taught, self.changed_at = taught, now
        if self.waiting_since is None:
            self.waiting_since = now
        paused = now - self.changed_at >= _QUIET_S or now - self.waiting_since >= _LONGEST_WAIT_S
        return paused and self.allowance >= 1

    def spend(self, changed_anything: bool) -> None:
        self.allowance -= 1 if changed_anything else 0.25
        self.waiting_since = None


class Assessor:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._resting_until: dict[str, float] = {}
        self._outdated: list[str] = []
        self._sweep_at = 0.0
        self._rations: dict[str, Ration] = {}
        self._learning: threading.Thread | None = None

    def run(self, stop: threading.Event) -> None:
        problem = None
        while not stop.is_set():
            try:
                busy = self._step()
            except StoreUnavailable as error:
                if str(error) != problem:
                    log.warning("%s", problem := str(error))
                stop.wait(_RETRY_S)
            else:
                problem = None
                stop.wait(0 if busy else _POLL_S)

    def _step(self) -> bool:
        now = time.monotonic()
        self._resting_until = {vehicle: until for vehicle, until in self._resting_until.items() if until > now}
        assessed = assess_pending(self._store, lambda vehicle: vehicle not in self._resting_until, self._note_slow)
        if not self._outdated and time.monotonic() >= self._sweep_at:
            self._sweep()
        until, size = time.monotonic() + _SLICE_S, 1
        while self._outdated and time.monotonic() < until:  # in growing steps, since one history may take long
            chosen, self._outdated = self._outdated[:size], self._outdated[size:]
            assess(self._store, chosen)
            size = min(2 * size, VEHICLES_AT_ONCE)
        return bool(assessed or self._outdated)

    def _note_slow(self, outcomes: list[Outcome]) -> None:
        for outcome in outcomes:
            if outcome.took_s > _SLOW_S:
                self._resting_until[outcome.vehicle] = time.monotonic() + _REST_FACTOR * outcome.took_s

    def _sweep(self) -> None:
        started = time.monotonic()
        self._outdated = outdated(self._store)
        now = time.monotonic()
        self._sweep_at = now + max(_SWEEP_S / 2, 20 * (now - started))
        if self._outdated or (self._learning and self._learning.is_alive()):
            return
        for name, taught in unlearned(self._store).items():
            ration = self._rations.setdefault(name, Ration())
            if ration.is_due(taught, now):
                # In a thread, so that new readings are not kept waiting for the seconds it may take.
                self._learning = threading.Thread(target=self._learn, args=(name, ration), daemon=True)
                self._learning.start()
                return

    def _learn(self, profile: str, ration: Ration) -> None:
        changed = True
        try:
            changed = learn(self._store, profile)
        except StoreUnavailable:
            changed = False
        except Exception:
            log.exception("learning from the vehicles of %s failed", profile)
        ration.spend(changed)

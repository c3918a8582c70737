"""The demo's buses: each is the real agent, replaying simulated samples in a worker process that has no depot code."""

import logging
import multiprocessing
import os
import random
import signal
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path
from typing import Any

from edge_agent.contract.agent_config import AgentConfig
from edge_agent.contract.broker import Broker
from edge_agent.contract.profile import Profile
from edge_agent.sim.drive import Drive, Routine, with_steps
from edge_agent.sim.paths import VehicleWear
from edge_agent.sim.physics import Hardware
from edge_agent.vehicle.replay import Replay
from edge_agent.vehicle.service import run_agent

EVERY_KM = 300
# A real window holds hundreds of presses. These two are held long, and the sensors are quiet, to make up for it.
_ROUTINE = Routine(rate_hz=50, rest_rate_hz=1, every_km=EVERY_KM, presses=2, bad_habits=0.2, hold_s=(6, 8), rest_s=120)
_NOISE = 0.4
_PATIENCE_S = 120
_DAY_S = 86_400
_LAST_STOP_AGO_S = 1800


def time_at(bus: VehicleWear, km: float, now_s: float) -> float:
    """When the bus passed this odometer, given that its last stop has only just ended."""
    return now_s - _LAST_STOP_AGO_S - _DAY_S * (bus.end_km - EVERY_KM / 2 - km) / bus.daily_km


def drive_fleet(
    profile: Profile,
    fleet: list[VehicleWear],
    broker_url: str,
    now_s: float,
    seed: int,
    processes: int,
    say: Callable[[str], None],
) -> None:
    """Returns when the depot has acknowledged every record."""
    context = multiprocessing.get_context("spawn")  # forking would copy the depot's threads and connections
    stop = context.Event()
    with (
        tempfile.TemporaryDirectory(prefix="wearwatch-demo-") as journals,
        ProcessPoolExecutor(processes, context, _start_worker, (stop,)) as workers,
    ):
        try:
            runs = [
                workers.submit(_drive, profile, bus, broker_url, Path(journals) / bus.name, now_s, seed)
                for bus in sorted(fleet, key=lambda bus: bus.start_km - bus.end_km)
            ]
            for done, run in enumerate(as_completed(runs), 1):
                summary = run.result()
                made = f"{summary['samples']:,} samples, {summary['readings']:,} readings delivered"
                say(f"  [{done}/{len(fleet)}] {summary['vehicle']}: {made}")
        finally:
            stop.set()


_stop = threading.Event()  # of a worker process


def _start_worker(stop: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    logging.disable(logging.INFO)

    def watch_parent() -> None:
        parent = multiprocessing.parent_process()
        while parent and parent.is_alive():
            parent.join(0.2)
            if stop.is_set():
                _stop.set()
        os._exit(1)

    threading.Thread(target=watch_parent, daemon=True).start()


def _drive(profile: Profile, bus: VehicleWear, url: str, folder: Path, now_s: float, seed: int) -> dict[str, Any]:
    if _stop.is_set():
        return {}
    hardware = Hardware.draw(random.Random(f"{seed}/{bus.name}/hardware"), _NOISE)
    start_s = time_at(bus, bus.start_km + EVERY_KM / 2, now_s)
    replay = Replay(bus.name, with_steps(Drive(profile, bus, _ROUTINE, hardware, seed)), start_time=start_s)
    config = AgentConfig(vehicle=bus.name, data=folder, broker=Broker(url=url))
    return run_agent(config, profile, replay, _stop, _PATIENCE_S)

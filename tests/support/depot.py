"""What tests of the depot share: records made up by hand, a real depot process, and a vehicle's side of MQTT."""

import json
import random
import threading
import urllib.request
from collections import defaultdict

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from hil.servers import LOOPBACK, WEARWATCH, Process, free_port, wait_until

# The bus profile's nominal values and limits.
NEW = {"free_play": 13.9, "force_drop": 108.8, "air_leak": 8.0}
WORN = {"free_play": 24.1, "force_drop": 112.7, "air_leak": 32.0}


def reading(seq, km=None, value=14.0, parameter="free_play", time=None):
    km = 25 * seq if km is None else km
    measured = {"parameter": parameter, "value": value, "spread": 0.1, "count": 50}
    return {"seq": seq, "kind": "reading", "odometer_m": round(km * 1000), "time": time, **measured}


def readings(first, last):
    return [reading(seq) for seq in range(first, last + 1)]


def batch(records, stream="s1", first=1, **more):
    return json.dumps({"stream": stream, "first": first, "records": records, **more}).encode()


def wear(km, lives_km, repairs_km=(), step_km=100, seed=0):
    """Records of parameters that wear steadily, each over its life, and are all as new after each repair."""
    noise, records = random.Random(seed), []
    for at_km in range(step_km, km + 1, step_km):
        age_km = at_km - max([0, *(repair for repair in repairs_km if repair < at_km)])
        for name, life_km in lives_km.items():
            value = NEW[name] + (WORN[name] - NEW[name]) * (age_km / life_km + noise.gauss(0, 0.004))
            records.append(reading(len(records) + 1, at_km, round(value, 4), name))
    return records


def send(depot, vehicle, records, **envelope):
    """Ingest without a broker. Returns the acknowledged seq."""
    payloads = [batch(records[start : start + 400], **envelope) for start in range(0, max(len(records), 1), 400)]
    return depot.ingest([(vehicle, payload) for payload in payloads])[-1].seq


class DepotProcess(Process):
    """`wearwatch depot`, started and ready."""

    def __init__(self, data, *options, launcher=WEARWATCH, env=None):
        self.port = free_port()
        arguments = [*launcher, "depot", "--data", data, "--port", self.port, *options]
        super().__init__(arguments, data.parent / f"depot-{self.port}.log", env)
        try:
            if "--ingest-only" in options:
                wait_until(lambda: "connected to the broker" in self.log, "the worker to connect")
            else:
                self.wait_for_port(self.port)
                wait_until(lambda: self.get("/healthz")["broker_connected"], "the depot to connect")
        except BaseException:
            self.kill()
            raise

    def get(self, path):
        try:
            answer = urllib.request.urlopen(f"http://{LOOPBACK}:{self.port}{path}", timeout=60)
        except urllib.error.HTTPError as refusal:
            answer = refusal
        with answer:
            return json.load(answer)


class Peer:
    """Publishes as any vehicle, and keeps what the depot says."""

    def __init__(self, port, prefix="wearwatch/v1", leaves=("ack", "config", "health", "alert")):
        self.heard = defaultdict(list)
        self._prefix = prefix
        subscribed = threading.Event()
        self._client = Client(CallbackAPIVersion.VERSION2)
        self._client.on_connect = lambda client, *_: client.subscribe([(f"{prefix}/+/{leaf}", 1) for leaf in leaves])
        self._client.on_subscribe = lambda *_: subscribed.set()
        self._client.on_message = self._keep
        self._client.connect(LOOPBACK, port)
        self._client.loop_start()
        assert subscribed.wait(60)

    def _keep(self, _client, _data, message):
        self.heard[tuple(message.topic.split("/")[-2:])].append(json.loads(message.payload))

    def publish(self, vehicle, payload, leaf="records", retain=False):
        return self._client.publish(f"{self._prefix}/{vehicle}/{leaf}", payload, 1, retain)

    def latest(self, vehicle, leaf):
        return (self.heard[vehicle, leaf] or [{}])[-1]

    def acknowledged(self, vehicle):
        return max((ack["seq"] for ack in self.heard[vehicle, "ack"]), default=0)

    def deliver(self, vehicle, records, size=100):
        """As an agent does: send what is not acknowledged, again and again."""
        for _ in range(30):
            waiting = [record for record in records if record["seq"] > self.acknowledged(vehicle)]
            for start in range(0, len(waiting), size):
                self.publish(vehicle, batch(waiting[start : start + size]))
            try:
                return wait_until(lambda: self.acknowledged(vehicle) >= records[-1]["seq"], "the ack", 2)
            except TimeoutError:
                continue
        raise TimeoutError(f"{vehicle} was acknowledged only up to {self.acknowledged(vehicle)}")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()

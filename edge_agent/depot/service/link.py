"""One MQTT connection, driven by its owner's loop. It has no thread, so it never fights a commit for the interpreter.

The session is clean, and each attempt gets a new client. Nothing queued at the broker or in paho is worth keeping:
vehicles send again until acknowledged, and the rest is published again from the database.
"""

import logging
import random
import secrets
import selectors
import ssl
import time
from collections.abc import Callable, Sequence
from typing import Any

from paho.mqtt.client import Client, MQTTMessage

from edge_agent.contract.broker import Broker
from edge_agent.errors import WearwatchError
from edge_agent.mqtt import explain, make_client

log = logging.getLogger(__name__)

MAX_UNCONFIRMED = 50_000  # paho numbers its messages with 16 bits
_KEEPALIVE_S = 30
_RETRY_S = (0.2, 5.0)
_STEADY_S = 10  # a connection that lasted this long starts the retries afresh


class Link:
    def __init__(self, broker: Broker, filters: Sequence[str], on_message: Callable[[str, str, MQTTMessage], None]):
        """`on_message` gets the vehicle, the topic's last level and the message."""
        make_client(broker, "")  # a bad certificate file is the user's mistake: say so now, not in a retry loop
        self.broker = broker
        self.connected = False
        self.connections = 0
        self.published = self.confirmed = 0
        self._filters, self._deliver = filters, on_message
        self._prefix_length = len(broker.prefix) + 1
        self._client: Client | None = None
        self._selector = selectors.DefaultSelector()
        self._packets = 0
        self._retry_s, self._retry_at, self._opened_at = _RETRY_S[0], 0.0, 0.0
        self._problem: str | None = None
        self._refusal: str | None = None

    @property
    def unconfirmed(self) -> int:
        return self.published - self.confirmed

    def publish(self, vehicle: str, leaf: str, payload: str, retain: bool = False) -> None:
        if self._client and self.unconfirmed < MAX_UNCONFIRMED:
            self.published += 1
            self._client.publish(self.broker.topic(vehicle, leaf), payload, 1, retain)

    def fetch_retained(self, vehicles: Sequence[str], leaf: str) -> None:
        if self._client and vehicles:
            topics = [self.broker.topic(vehicle, leaf) for vehicle in vehicles]
            self._client.subscribe([(topic, 1) for topic in topics])
            self._client.unsubscribe(topics)

    def exchange(self, wait_s: float, until: float) -> bool:
        """Send what is queued, wait for input, and read what there is until the deadline. True if any came."""
        client = self._client or self._open(wait_s)
        if client is None:
            return False
        before = self._packets
        try:
            failed = bool(client.loop_write()) or (self._readable(client, wait_s) and self._read(client, until))
            failed = failed or bool(client.loop_write() or client.loop_misc())
        except (OSError, ValueError) as error:  # paho raises ValueError for a packet that it cannot decode
            self._refusal, failed = explain(error), True
        if failed or self._refusal:
            self._drop(self._refusal or self._why_closed())
        return self._packets > before

    def close(self) -> None:
        if self._client:
            self._client.disconnect()
            self._client.loop_write()
        self._discard_client()
        self._selector.close()

    def _readable(self, client: Client, wait_s: float) -> bool:
        channel = client.socket()
        if isinstance(channel, ssl.SSLSocket) and channel.pending():
            return True
        return bool(self._selector.select(min(wait_s, 0.005) if client.want_write() else wait_s))

    def _read(self, client: Client, until: float) -> bool:
        """True on failure."""
        while True:
            before = self._packets
            if client.loop_read():
                return True
            if self._packets == before or time.monotonic() > until:
                return False

    def _open(self, wait_s: float) -> Client | None:
        if time.monotonic() < self._retry_at:
            time.sleep(wait_s)
            return None
        self._opened_at = time.monotonic()
        try:
            client = make_client(self.broker, f"depot-{secrets.token_hex(6)}")
            client.max_inflight_messages_set(0)  # with a limit, paho walks its whole queue at every confirmation
            client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
            client.on_message, client.on_publish = self._on_message, self._on_publish
            client.on_socket_register_write = _ignore  # tells paho to leave the writing to `exchange`
            client.connect(self.broker.host, self.broker.port, min(self.broker.keepalive_s, _KEEPALIVE_S))
        except (OSError, WearwatchError) as error:
            self._drop(explain(error))
            return None
        self._client = client
        channel = client.socket()
        assert channel is not None
        self._selector.register(channel.fileno(), selectors.EVENT_READ)
        return client

    def _why_closed(self) -> str:
        if self.connected:
            return "the connection was lost"
        return "it closed the connection: check the port, mqtt:// against mqtts://, and the certificate"

    def _drop(self, problem: str) -> None:
        if problem != self._problem:
            log.warning("broker %s: %s; trying again", self.broker.url, problem)
        self._problem, self._refusal = problem, None
        steady = self.connected and time.monotonic() - self._opened_at > _STEADY_S
        self._retry_s = _RETRY_S[0] if steady else min(self._retry_s * 1.5, _RETRY_S[1])
        self._retry_at = time.monotonic() + self._retry_s * random.uniform(0.5, 1)
        self._discard_client()

    def _discard_client(self) -> None:
        for descriptor in list(self._selector.get_map()):
            self._selector.unregister(descriptor)
        if self._client and (channel := self._client.socket()):
            channel.close()
        self._client, self.connected = None, False
        self.published = self.confirmed = 0

    def _on_connect(self, client: Client, _data: object, _flags: object, reason: Any, _properties: object) -> None:
        if reason.is_failure:
            self._refusal = f"it refused the login ({reason})"
        else:
            client.subscribe([(topic_filter, 1) for topic_filter in self._filters])

    def _on_subscribe(self, _client: Client, _data: object, _mid: int, reasons: Any, _properties: object) -> None:
        if self.connected:
            return
        if any(reason.is_failure for reason in reasons):
            self._refusal = f"it refused the subscription to {', '.join(self._filters)}"
            return
        log.info("connected to the broker at %s", self.broker.url)
        self.connected, self._problem = True, None
        self.connections += 1

    def _on_message(self, _client: Client, _data: object, message: MQTTMessage) -> None:
        self._packets += 1
        vehicle, _, leaf = message.topic[self._prefix_length :].partition("/")
        self._deliver(vehicle, leaf, message)

    def _on_publish(self, *_: object) -> None:
        self._packets += 1
        self.confirmed += 1


def _ignore(*_: object) -> None:
    pass

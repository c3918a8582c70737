"""Mosquitto on the shipped configuration, and a plain client to try its rules with."""

import signal
import socket
import time
from contextlib import ExitStack, contextmanager

from edge_agent.contract.broker import Broker
from edge_agent.depot.provision import Authority, BrokerSettings
from edge_agent.mqtt import make_client
from hil.servers import LOOPBACK, Mosquitto, free_port, wait_until
from tests.support.system import require_program


class Client:
    """`accepted` says whether the broker let it in."""

    def __init__(self, broker, client_id=""):
        self.broker = broker
        self.messages = []
        self.accepted = self.closed = False
        self._answers = set()
        self.paho = make_client(broker, client_id)
        self.paho.on_connect = lambda _c, _u, _f, reason, _p: setattr(self, "accepted", not reason.is_failure)
        self.paho.on_message = lambda _c, _u, message: self.messages.append((message.topic, message.payload))
        self.paho.on_subscribe = self.paho.on_publish = lambda _c, _u, mid, *_: self._answers.add(mid)
        try:
            self.paho.connect(broker.host, broker.port)
        except OSError:
            return
        if self.wait(lambda: self.accepted):
            self.paho.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def wait(self, condition):
        """False if the connection ends first."""
        deadline = time.monotonic() + 60
        while not (condition() or self.closed):
            assert time.monotonic() < deadline, "the broker does not answer"
            self.closed = bool(self.paho.loop(0.1))
        return bool(condition())

    def subscribe(self, topic_filter):
        mid = self.paho.subscribe(topic_filter, 1)[1]
        return self.wait(lambda: mid in self._answers)

    def publish(self, topic, payload=b"x", retain=False):
        """`topic` follows the prefix. The broker acknowledges even what it denies."""
        mid = self.paho.publish(f"{self.broker.prefix}/{topic}", payload, 1, retain).mid
        return self.wait(lambda: mid in self._answers)

    def topics_so_far(self):
        """The broker answers in order, so all that it routed here before now has arrived."""
        assert self.subscribe("nothing")
        return [topic.removeprefix(f"{self.broker.prefix}/") for topic, _ in self.messages]

    def close(self):
        self.paho.disconnect()


class SecuredBroker:
    def __init__(self, folder, exits, **settings):
        require_program("mosquitto", "mosquitto")
        self.port = free_port()
        settings = {"hosts": [LOOPBACK], "port": self.port, "listen": LOOPBACK} | settings
        self.authority = Authority.create(folder / "pki", BrokerSettings(**settings))
        self.authority.issue("depot", "main")
        self.authority.issue("subscriber", "main")
        self.authority.issue_many("pi", ["bus-1", "bus-2"])
        self._exits = exits
        self.mosquitto = exits.enter_context(Mosquitto(folder, self.authority.broker_config.read_text(), self.port))

    def bundle(self, identity):
        return self.authority.bundle_folder(identity)

    def connect(self, identity, client_id="", **changes):
        client = Client(Broker(**{"bundle": self.bundle(identity)} | changes), client_id)
        self._exits.callback(client.close)
        return client

    def reload(self):
        process = self.mosquitto.process
        reloads = process.log.count("Reloading config")
        process.popen.send_signal(signal.SIGHUP)
        wait_until(lambda: process.log.count("Reloading config") > reloads, "the broker to reload")


@contextmanager
def secured_broker(folder, **settings):
    with ExitStack() as exits:
        yield SecuredBroker(folder, exits, **settings)

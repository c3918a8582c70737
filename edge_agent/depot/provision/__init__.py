"""The depot's own certificate authority, and the broker's files that follow from it."""

from edge_agent.depot.provision.authority import Authority
from edge_agent.depot.provision.expiry import Expiry, expiring
from edge_agent.depot.provision.register import BrokerSettings

__all__ = ["Authority", "BrokerSettings", "Expiry", "expiring"]

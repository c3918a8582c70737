"""A running depot: the link to the broker, the assessor, and further ingest workers."""

from edge_agent.depot.service.depot_service import DepotService, ServiceOptions

__all__ = ["DepotService", "ServiceOptions"]

"""A running depot: the link to the broker, the assessor, and further ingest workers."""

from edge_agent.depot.service.depot_service import DepotService, ServiceOptions
from edge_agent.depot.service.ingest_loop import tune_interpreter

__all__ = ["DepotService", "ServiceOptions", "tune_interpreter"]

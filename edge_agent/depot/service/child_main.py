"""What a child process of the depot runs: see `children`."""

import json
import logging
import os
import signal
import sys
import threading

from edge_agent.contract.broker import Broker
from edge_agent.depot.store.database import Store, database_url


def main() -> None:
    orders = json.loads(sys.stdin.readline() or "null")
    if orders is None:
        return
    logging.basicConfig(level=logging.WARNING, format=f"%(asctime)s %(levelname)s {orders['job']}: %(message)s")
    logging.getLogger("edge_agent").setLevel(orders["log_level"])
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # systemd signals every process; the parent keeps the order
    stop = threading.Event()
    store = Store(database_url(None, orders["database"]))

    def follow_parent() -> None:
        sys.stdin.read()
        stop.set()
        if orders["job"] == "assessor":
            os._exit(0)  # it may be deep in learning, and all its work can be done again

    threading.Thread(target=follow_parent, daemon=True).start()
    if orders["job"] == "assessor":
        from edge_agent.depot.assess.assessor import Assessor

        Assessor(store).run(stop)
    else:
        from edge_agent.depot.service.ingest_loop import IngestLoop, tune_interpreter

        tune_interpreter()
        IngestLoop(store, Broker(**orders["broker"]), orders["share_group"], ingest_only=True).run(stop)


if __name__ == "__main__":
    main()
    os._exit(0)  # without waiting for the thread that still reads stdin

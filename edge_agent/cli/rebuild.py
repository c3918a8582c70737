import click

from edge_agent.cli.depot_options import Location, Progress, depot_options, user
from edge_agent.cli.output import json_option, print_json


@click.command()
@depot_options
@json_option
def command(location: Location, as_json: bool) -> None:
    """Learn from the fleet again and recompute every assessment. A running depot goes on ingesting."""
    with location.open() as depot:
        done = {"vehicles": depot.rebuild(Progress()), "readings": depot.log.counters()["readings"]}
        with depot.store.write() as connection:
            depot.log.record(connection, user(), "rebuilt", "", done)
    if as_json:
        print_json(done)
    else:
        click.echo(f"Assessed {done['vehicles']:,} vehicles from {done['readings']:,} readings.")

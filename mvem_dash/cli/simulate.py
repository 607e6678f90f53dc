"""`mvem-dash simulate`."""

from pathlib import Path
from typing import Any

import click

from mvem_dash.cli.options import options
from mvem_dash.cli.outputs import NEW_FILE_OR_STDOUT, check_destinations, force_option, write_whole
from mvem_dash.export.tables import series_csv
from mvem_dash.model import Model, Simulation


@click.command("simulate", context_settings={"show_default": True})
@options(Model)
@options(Simulation)
@click.option("--seed", type=click.IntRange(0), help="The same seed gives the same path.")
@click.option("--output", type=NEW_FILE_OR_STDOUT, default="-", help="The CSV to write.")
@force_option
def command(output: Path, force: bool, seed: int | None, **flags: Any) -> None:
    """Simulate one path and write it as the columns t,x."""
    check_destinations({"--output": output}, force=force)
    write_whole(output, series_csv(Simulation.from_keywords(flags).draw(seed)))

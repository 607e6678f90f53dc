"""`mvem-dash example`."""

from typing import IO

import click

from mvem_dash.records.example import anemometer_file


@click.command("example")
@click.option("--output", type=click.File("wb", lazy=True), default="-", help="The file to write.")
def command(output: IO[bytes]) -> None:
    """Write the page's simulated anemometer record, a TOA5 file."""
    output.write(anemometer_file())

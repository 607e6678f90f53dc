"""The `mvem-dash` command. Each subcommand is the `command` of the module with its name."""

import gc
import importlib
import sys

import click
import pyarrow as pa

from mvem_dash.about import VERSION
from mvem_dash.errors import InputError, as_flag

_COMMANDS = ["serve", "simulate", "example", "inspect", "fit", "study", "handout"]


class _LazyGroup(click.Group):
    """Imports a subcommand only when it is called, so that none waits for another's packages."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return _COMMANDS

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        return importlib.import_module(f"{__name__}.{cmd_name}").command


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="mvem-dash")
def cli() -> None:
    """Estimate the forcing θ of a McKean–Vlasov diffusion. With no command, serve the page."""


def run(arguments: list[str] | None = None) -> int:
    """Run one command line and return its exit status. Errors become one plain message.

    With None it is the process's own. Only then does Click expand wildcards, for Windows' shells.
    """
    if not (sys.argv[1:] if arguments is None else arguments):
        arguments = ["serve"]
    try:
        return cli.main(arguments, "mvem-dash", standalone_mode=False) or 0
    except click.ClickException as error:
        message = error.format_message()
    except InputError as error:
        message = error.worded(as_flag)
    except BrokenPipeError:
        return 141
    except OSError as error:
        message = f"{error.filename}: {error.strerror}." if error.filename else str(error)
    except click.Abort:
        click.echo("Interrupted.", err=True)
        return 130
    click.echo(f"Error: {message}", err=True)
    return 2


class _NoPandas:
    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name)


def _keep_arrow_from_loading_pandas() -> None:
    """Arrow looks for pandas once, at its first array, which takes longer than a short fit.

    No command hands it a pandas object.
    """
    sys.meta_path.insert(0, finder := _NoPandas())  # type: ignore[arg-type]
    try:
        pa.array([0])
    finally:
        sys.meta_path.remove(finder)  # type: ignore[arg-type]


def main() -> None:
    # Windows pipes default to a code page that has no θ.
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", lambda **_: None)(encoding="utf-8", errors="replace")
    _keep_arrow_from_loading_pandas()
    gc.freeze()  # or the collector walks every imported module during a short fit
    status = run()
    gc.freeze()  # collecting Numba's and pandas' objects would add a third of a second to the exit
    sys.exit(status)

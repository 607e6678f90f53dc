"""`mvem-dash study`."""

import json
import os
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from mvem_dash.cli.options import options
from mvem_dash.cli.outputs import (
    check_destinations,
    force_option,
    reader_may_leave,
    write_whole,
)
from mvem_dash.errors import InputError
from mvem_dash.model import Model
from mvem_dash.studies import STUDIES, Scenario, Study, StudyResult, sweep
from mvem_dash.studies.definitions import DEFAULT_SEED, ESTIMATORS, FULL_SIZE, SYMBOLS
from mvem_dash.studies.fingerprint import fingerprint
from mvem_dash.studies.running import stream_study
from mvem_dash.studies.sweeps import parse_values
from mvem_dash.studies.tabulation import caption, tabulate

_INTERRUPTED = 130
_FILE = click.Path(dir_okay=False, path_type=Path)
_LISTING = "\n".join(f"{name:<9} {study.title}" for name, study in STUDIES.items())


@click.command(
    "study",
    context_settings={"show_default": True},
    epilog=f"\b\nNAME is one of:\n{_LISTING}\nsweep     Your own, set by the flags from --sweep on",
)
@click.argument("name", type=click.Choice([*STUDIES, "sweep"]), metavar="NAME")
@click.option("--paths", default=FULL_SIZE, help="Paths for each setting.")
@click.option("--seed", default=DEFAULT_SEED, help="The same seed gives the same numbers.")
@click.option("--workers", type=click.IntRange(1), help="Tasks at once; by default one a core.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object a setting.")
@click.option("--output", type=_FILE, help="Save the results as CSV.")
@click.option("--figure", type=_FILE, help="Save the figure as .png, .svg or .pdf.")
@click.option("--table", type=_FILE, help="Save the table as .png, .svg or .pdf.")
@click.option("--checkpoint", type=_FILE, help="Keep finished paths here, even after the end.")
@click.option(
    "--sweep",
    "swept",
    multiple=True,
    metavar="NAME=1,2,4",
    help=f"Once or twice, from {', '.join(SYMBOLS)}.",
)
@click.option(
    "--estimator",
    "estimators",
    multiple=True,
    type=click.Choice(list(ESTIMATORS)),
    default=["paper"],
    help="Repeat it to compare several.",
)
@force_option
@options(Model)
@options(Scenario)
def command(
    name: str,
    paths: int,
    seed: int,
    workers: int | None,
    scheduler: str | None,
    as_json: bool,
    output: Path | None,
    figure: Path | None,
    table: Path | None,
    checkpoint: Path | None,
    force: bool,
    **own: Any,
) -> int:
    """Run a Monte Carlo study. If it is interrupted, the same command goes on from there."""
    study = _own_study(**own) if name == "sweep" else _named_study(name, list(own))
    pictures = {"--figure": figure, "--table": table}
    files = {"--output": output, **pictures}
    check_destinations(files, force=force)
    # A checkpoint refuses any file but its own, whatever --force says.
    check_destinations(files | {"--checkpoint": checkpoint}, force=True)
    _check_pictures(pictures, study)
    saved = checkpoint or _automatic_checkpoint(study, seed)
    run = stream_study(
        study, paths=paths, seed=seed, workers=workers, scheduler=scheduler, checkpoint=saved
    )
    with closing(run):
        result = next(run)
        if result.paths:
            click.echo(f"Resuming from {result.paths:,} finished paths in {saved}.", err=True)
        try:
            for result in _with_progress_bar(run, result):  # noqa: B007, B020
                pass
        except KeyboardInterrupt:
            advice = " Run the same command to go on." if saved else ""
            click.echo(f"Interrupted after {result.paths:,} of {paths:,} paths.{advice}", err=True)
            return _INTERRUPTED

    with reader_may_leave(files_to_write=any(files.values())):
        if as_json:
            for row in result.to_json():
                click.echo(json.dumps(row, allow_nan=False))
        else:
            click.echo(_as_text(result))
    _save(result, output, figure, table)
    if saved and not checkpoint:
        saved.unlink(missing_ok=True)
    return 0


def _named_study(name: str, own_flags: Sequence[str]) -> Study:
    context = click.get_current_context()
    for flag in context.command.params:
        given = context.get_parameter_source(str(flag.name)) is not ParameterSource.DEFAULT
        if given and flag.name in own_flags:
            raise InputError(
                f"{name} has fixed settings, so it takes no {flag.opts[0]}. For settings of your "
                "own, use `mvem-dash study sweep`."
            )
    return STUDIES[name]


def _own_study(swept: Sequence[str], estimators: Sequence[str], **flags: Any) -> Study:
    values = {}
    for text in swept:
        name, equals, listed = (part.strip() for part in text.partition("="))
        if not equals or name in values:
            raise InputError(
                f"--sweep is {text!r}. Name each quantity once, like --sweep theta=1,2,4."
            )
        values[name] = parse_values(name, listed)
    # The base scenario is checked too, so it takes swept values that can stand together.
    flags |= {name: values[name][0] for name in ("horizon", "dt") if name in values}
    return sweep(Scenario.from_keywords(flags), values, estimators=estimators)


def _check_pictures(files: dict[str, Path | None], study: Study) -> None:
    """Refuse now what would fail after the work."""
    for flag, path in files.items():
        if path:
            from mvem_dash.plots.study_picture import FORMATS, check_size

            if _kind(path) not in FORMATS:
                raise InputError(f"{flag} is {path}. End the name with .png, .svg or .pdf.")
            check_size(study, table=flag == "--table")


def _automatic_checkpoint(study: Study, seed: int) -> Path | None:
    """A file in the user's cache, named after the study's settings and seed."""
    try:
        cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        folder = (Path(cache) if cache else Path.home() / ".cache") / "mvem-dash"
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError) as error:
        click.echo(f"This run cannot be resumed ({error}). Give --checkpoint a file.", err=True)
        return None
    return folder / f"{study.name}-{fingerprint(study, seed)}.checkpoint"


def _with_progress_bar(run: Iterator[StudyResult], first: StudyResult) -> Iterator[StudyResult]:
    from rich import progress as rich
    from rich.console import Console

    bar = rich.Progress(
        *(first.study.name, rich.BarColumn(), rich.MofNCompleteColumn(), "paths"),
        rich.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    )
    if not sys.stderr.isatty():
        yield from run
        return
    with bar:
        task = bar.add_task("", total=first.wanted, completed=first.paths)
        for result in run:
            bar.update(task, completed=result.paths)
            yield result


def _as_text(result: StudyResult) -> str:
    header, lines = tabulate(result)
    widths = [max(map(len, column)) for column in zip(header, *lines, strict=True)]
    table = ["  ".join(map(str.rjust, line, widths)) for line in (header, *lines)]
    about, notes = click.wrap_text(result.study.description), click.wrap_text(caption(result))
    return "\n".join([result.study.title, about, "", *table, "", notes])


def _save(
    result: StudyResult, output: Path | None, figure: Path | None, table: Path | None
) -> None:
    if output:
        write_whole(output, result.to_csv())
    if figure or table:
        from mvem_dash.plots.study_picture import figure_picture, table_picture

        for path, draw in ((figure, figure_picture), (table, table_picture)):
            if path:
                write_whole(path, draw(result, _kind(path)))


def _kind(path: Path) -> str:
    return path.suffix.lower().removeprefix(".")

"""`mvem-dash serve`."""

import errno
import webbrowser
from pathlib import Path

import click

from mvem_dash.errors import InputError
from mvem_dash.records.limits import MAX_FILE_BYTES

DEFAULT_PORT = 5006


@click.command("serve", context_settings={"show_default": True})
@click.argument(
    "file", required=False, type=click.Path(exists=True, dir_okay=False, path_type=Path)
)
@click.option("--port", type=click.IntRange(1, 65535), default=DEFAULT_PORT, help="The port.")
@click.option("--host", default="127.0.0.1", help="The address to bind; 0.0.0.0 serves a room.")
@click.option("--no-browser", is_flag=True, help="Do not open the page.")
@click.option("--prefix", default="", help="The path under which a proxy serves the page.")
@click.option("--origin", "origins", multiple=True, help="A proxy's public HOST[:PORT].")
@click.option(
    "--password", envvar="MVEM_DASH_PASSWORD", show_envvar=True, help="Ask visitors for this."
)
@click.option(
    "--max-upload",
    type=click.IntRange(1, MAX_FILE_BYTES // 10**6),
    default=MAX_FILE_BYTES // 10**6,
    help="Megabytes of files that one visitor may hold.",
)
def command(
    file: Path | None,
    port: int,
    host: str,
    no_browser: bool,
    prefix: str,
    origins: tuple[str, ...],
    password: str | None,
    max_upload: int,
) -> None:
    """Serve the dashboard, opened on FILE if one is given."""
    click.echo("Starting. The first start compiles the kernels, which takes a minute.", err=True)
    from mvem_dash.campaign import Source
    from mvem_dash.dashboard.server import host_names, make_server

    prefix = f"/{prefix.strip('/')}".rstrip("/")
    try:
        server = make_server(
            host=host,
            port=port,
            files=[Source(file.name, file)] if file else [],
            upload_limit=max_upload * 10**6,
            prefix=prefix,
            origins=origins,
            password=password,
        )
    except OSError as error:
        remedy = "--port" if error.errno in {errno.EADDRINUSE, errno.EACCES} else "--host"
        raise InputError(
            f"Cannot serve on {host}:{port}: {error.strerror}. Choose another {remedy}."
        ) from None
    except ValueError as error:
        raise InputError(
            f"{error}. Give --host and --origin as a name or an IPv4 address."
        ) from None
    url = f"http://{host_names(host)[0]}:{port}{prefix}/"
    server.start()
    click.echo(f"mvem-dash is at {url} (Ctrl+C stops it)")
    if not no_browser:
        server.io_loop.run_in_executor(None, webbrowser.open, url)
    server.io_loop.start()

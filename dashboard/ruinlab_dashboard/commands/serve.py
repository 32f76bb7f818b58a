"""`ruinlab serve`: the dashboard."""

import os
from pathlib import Path
from typing import Annotated

import typer

from ruinlab.cli.options import Scheduler, StoreFolder, Workers


def serve(
    port: Annotated[
        int, typer.Option(min=1, max=65_535, metavar="P", help="The port to listen on.")
    ] = 5006,
    store: StoreFolder = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    data: Annotated[
        Path | None,
        typer.Option(
            envvar="RUINLAB_DATA", metavar="DIR", help="A folder of files that the page may read."
        ),
    ] = None,
    address: Annotated[
        str, typer.Option(metavar="IP", help="Where to listen. Beyond loopback, needs sign-in.")
    ] = "127.0.0.1",
    origin: Annotated[
        list[str] | None,
        typer.Option(metavar="HOST[:PORT]", help="A name by which browsers reach the server."),
    ] = None,
    prefix: Annotated[
        str, typer.Option(metavar="PATH", help="Serve under this path, as behind a proxy.")
    ] = "",
    passwords: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Sign in with the users that `ruinlab password` adds."),
    ] = None,
    oauth: Annotated[
        str | None,
        typer.Option(
            envvar="PANEL_OAUTH_PROVIDER",
            metavar="PROVIDER",
            help="Sign in with one of Panel's OAuth or OIDC providers.",
        ),
    ] = None,
    rights: Annotated[
        Path | None,
        typer.Option(
            envvar="RUINLAB_RIGHTS",
            metavar="FILE",
            help="Who may enter, as a viewer, an analyst or an administrator.",
        ),
    ] = None,
    no_sign_in: Annotated[
        bool, typer.Option("--no-sign-in", help="Let in anyone who can reach the server.")
    ] = False,
    max_jobs: Annotated[
        int, typer.Option(min=1, metavar="N", help="The jobs that a visitor may run at once.")
    ] = 3,
    max_claims: Annotated[
        float,
        typer.Option(
            min=1,
            metavar="N",
            show_default=False,
            help="The claims that a visitor's job may simulate. Default: 1e11.",
        ),
    ] = 1e11,
) -> None:
    """Open the dashboard."""
    from ruinlab.cli.service import logging_to_stderr
    from ruinlab.cluster.limits import Limits
    from ruinlab_dashboard.server import Entrance, run_server
    from ruinlab_dashboard.services import Settings

    origins = tuple(name.lower() for name in origin or ())
    # A deployment names its password file once, and a provider that is set later takes its place.
    if not (passwords or oauth or no_sign_in) and (named := os.environ.get("RUINLAB_PASSWORDS")):
        passwords = Path(named)
    with logging_to_stderr():
        run_server(
            Entrance(address, port, prefix, origins, passwords, oauth, no_sign_in, rights),
            Settings(store, workers, scheduler, data, Limits(max_jobs, max_claims), no_sign_in),
        )

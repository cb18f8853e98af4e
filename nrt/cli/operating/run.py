from pathlib import Path
from typing import Annotated

import typer

from nrt.cli.options import Config, Ecmwf, Listen, State, Workers


def command(
    config: Config = None,
    inbox: Annotated[Path | None, typer.Option(metavar="DIR", help="Where the stations drop their dumps.")] = None,
    products: Annotated[Path | None, typer.Option(metavar="DIR", help="Where the products are published.")] = None,
    state: State = None,
    ecmwf: Ecmwf = None,
    wait_window: Annotated[
        str | None, typer.Option(metavar="TIME", help="How long an orbit waits for missing dumps. [default: 24h]")
    ] = None,
    listen: Listen = None,
    workers: Workers = None,
) -> None:
    """Run the daemon: watch the inbox, and publish products.

    Flags beat NRT_* variables, which beat the settings file.
    """
    from nrt.config import load_settings

    folders = {"inbox": inbox, "products": products, "state": state, "ecmwf": ecmwf}
    settings = load_settings(config, **folders, wait_window=wait_window, listen=listen, workers=workers)

    from nrt.service.daemon import run_daemon

    run_daemon(settings)

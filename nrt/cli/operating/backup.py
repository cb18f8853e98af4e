from pathlib import Path
from typing import Annotated

import typer

from nrt.cli.options import Config, State, state_folder
from nrt.cli.output import complain
from nrt.text import printable


def command(
    target: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder for the copy.")],
    config: Config = None,
    state: State = None,
) -> None:
    """Copy the ledger and the spool, as they are at one moment. It works while the daemon runs."""
    from nrt.service.recovery.backup import back_up

    copied, damaged = back_up(state_folder(config, state), target.expanduser())
    print(printable(f"Copied the ledger and {copied} dumps to {target}."))
    for name in damaged:
        complain(f"{name}: its copy in the spool is damaged, and was left out; run `nrt verify --repair`")
    raise typer.Exit(1 if damaged else 0)

from pathlib import Path
from typing import Annotated

import typer

from nrt.cli.options import Config, Ecmwf, Out, Workers
from nrt.cli.output import complain
from nrt.errors import NotProcessedError
from nrt.text import printable


def command(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", readable=False, help="Dumps or orbit files.")],
    out: Out,
    ecmwf: Ecmwf = None,
    workers: Workers = None,
    config: Config = None,
) -> None:
    """Turn Level-1 files into products, and print their paths. They may be compressed, or in archives."""
    import asyncio

    from nrt.chain.process import Outcome, process_files
    from nrt.config import load_batch_settings

    refused: list[Path] = []
    printed: set[Path] = set()

    def report(outcome: Outcome) -> None:
        for remark in outcome.remarks:
            complain(f"{outcome.source.name}: {remark}")
        for product in outcome.products:
            if product not in printed:
                print(printable(str(product)), flush=True)
        printed.update(outcome.products)
        if isinstance(outcome.error, NotProcessedError):
            complain(f"{outcome.source.name}: set aside: {outcome.error.cause}")
        elif outcome.error:
            complain(outcome.error)
            refused.append(outcome.source)

    settings = load_batch_settings(config, ecmwf=ecmwf, workers=workers)
    asyncio.run(process_files(list(dict.fromkeys(files)), out, settings, report))
    raise typer.Exit(1 if refused else 0)

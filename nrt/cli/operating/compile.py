from pathlib import Path

import typer

from nrt.text import printable


def command() -> None:
    """Compile the kernels now, so that no later start waits for it.

    Run it after an install or an upgrade, on the machine that will do the work and with its NUMBA_CACHE_DIR.
    """
    from nrt.chain.records import ChainOptions
    from nrt.chain.run import warm_up
    from nrt.science import kernels

    # Any ECMWF folder makes it take in the water vapour's kernels. None is read.
    warm_up(ChainOptions(ecmwf=Path()))
    if not all(kernels.kept):
        raise typer.Exit(2)
    print(f"The kernels are ready in {printable(str(kernels.cache.folder()))}")

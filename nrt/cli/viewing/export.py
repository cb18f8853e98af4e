"""`nrt export`"""

from pathlib import Path
from typing import Annotated

import typer

from nrt.cli.options import Config
from nrt.errors import SettingsError
from nrt.text import printable


def command(
    file: Annotated[Path, typer.Argument(help="A Level-1 file or any product.")],
    out: Annotated[Path, typer.Option("--out", "-o", metavar="FILE.nc|DIR", help="A file of that name is replaced.")],
    config: Config = None,
) -> None:
    """Write a Level-1 file or a product as CF NetCDF-4, for NCO, CDO and GDAL."""
    from nrt.config import load_batch_settings
    from nrt.products.cf.export import export

    if out.is_dir() or not out.suffix:
        out /= f"{file.stem}_cf.nc"
    if out.exists() and not out.is_file():
        raise SettingsError(f"--out: {out} is not a regular file")
    if out.exists() and file.exists() and out.samefile(file):
        raise SettingsError(f"--out: {out} is the input itself")
    export(file, out, load_batch_settings(config).dataset_names)
    print(printable(str(out)))

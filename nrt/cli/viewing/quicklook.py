"""`nrt quicklook`"""

from pathlib import Path
from typing import Annotated

import typer

from nrt.cli.options import Config
from nrt.errors import SettingsError
from nrt.text import printable


def command(
    file: Annotated[Path, typer.Argument(help="A Level-1 file or any product.")],
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="PNG|DIR", help="[default: the file's name with .png, here]")
    ] = None,
    field: Annotated[
        str | None, typer.Option(metavar="NAME[:LAYER]", help="A field that `nrt inspect` lists, as in UTH:3.")
    ] = None,
    config: Config = None,
) -> None:
    """Draw a map of a Level-1 file or a product."""
    from nrt.config import load_batch_settings
    from nrt.products.maps.quicklook import draw

    png = out or Path()
    if png.is_dir() or not png.suffix:
        png /= f"{file.stem}.png"
    if png.suffix.lower() != ".png":
        raise SettingsError(f"--out: {png} must be a folder or end in .png")
    draw(file, png, field, load_batch_settings(config).dataset_names)
    print(printable(str(png)))

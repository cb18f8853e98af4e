"""The library's entry. It loads the science only when called, since every command imports this package."""

from os import PathLike
from pathlib import Path

StrPath = str | PathLike[str]


def process(path: StrPath, out: StrPath, *, ecmwf: StrPath | None = None, config: StrPath | None = None) -> list[Path]:
    """Make the products of one Level-1 file below the folder `out`, in this process, and return their paths.

    `ecmwf` is a folder of GRIB files, for SANN-2 longwave. `config` is a settings file; NRT_* variables count too.
    A MADRAS file, or one with no valid scan, has no products. What a product lacks goes to the `nrt` logger.

    Raises InputError for a file that cannot be used, and SettingsError for wrong settings.
    The HDF libraries are not thread-safe: to work in parallel, use processes.
    """
    import logging

    from nrt.chain.options import chain_options
    from nrt.chain.process import place, unfinished_in
    from nrt.chain.run import process_file
    from nrt.config import load_batch_settings

    options = chain_options(load_batch_settings(Path(config) if config else None, ecmwf=ecmwf and Path(ecmwf)))
    with unfinished_in(Path(out)) as folder:
        result = process_file(Path(path), folder, options)
        for warning in result.warnings:
            logging.getLogger("nrt").warning("%s: %s", Path(path).name, warning)
        return place(result, Path(out))

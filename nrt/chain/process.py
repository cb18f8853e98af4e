"""Level-1 files to their products, each file on its own."""

import asyncio
import contextlib
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from nrt.chain.options import chain_options
from nrt.chain.records import ChainResult
from nrt.config import Settings
from nrt.errors import InputError, NotProcessedError, NrtError, SettingsError
from nrt.files import make_folder, move_into_place
from nrt.pool.calls import Call
from nrt.pool.workers import Workers, local_workers


@dataclass(frozen=True)
class Outcome:
    source: Path
    products: list[Path] = field(default_factory=list)
    # Warnings, or why there are no products.
    remarks: Sequence[str] = ()
    refused: bool = False


@contextlib.contextmanager
def unfinished_in(out: Path) -> Iterator[Path]:
    """A dot-folder to write in, on the file system of the products."""
    try:
        make_folder(out)
        folder = tempfile.TemporaryDirectory(prefix=".unfinished-", dir=out, ignore_cleanup_errors=True)
    except OSError as error:
        raise SettingsError(f"{out}: cannot write there: {error.strerror}") from None
    with folder as path:
        yield Path(path).absolute()


def place(result: ChainResult, out: Path) -> list[Path]:
    for file in result.files:
        move_into_place(file.path, out / file.place)
    return [out / file.place for file in result.files]


async def process_files(
    paths: Sequence[Path], out: Path, settings: Settings, report: Callable[[Outcome], None]
) -> None:
    """Workers run the chain, so that a file which crashes or hangs a library stops nothing else."""
    options = chain_options(settings)
    queue = iter(enumerate(paths))
    holders: dict[Path, tuple[int, str]] = {}

    async def work(pool: Workers, unfinished: Path) -> None:
        for index, path in queue:
            folder = unfinished / str(index)
            folder.mkdir()
            try:
                result = await pool.run(Call("nrt.chain.run:process_file", path, folder, options), settings.job_timeout)
                outcome = _claim(path, result, out, holders)
            except (NrtError, OSError) as error:
                outcome = _failure(path, error)
            shutil.rmtree(folder, ignore_errors=True)
            report(outcome)

    with unfinished_in(out) as unfinished:
        async with local_workers(min(settings.workers, len(paths)), Call("nrt.chain.run:warm_up", options)) as pool:
            await asyncio.gather(*(work(pool, unfinished) for _ in range(pool.size)))


def _claim(path: Path, result: ChainResult, out: Path, holders: dict[Path, tuple[int, str]]) -> Outcome:
    """As in the daemon, a name that two dumps claim goes to more valid scans, then to the greater file name."""
    if not result.files:
        return Outcome(path, remarks=result.warnings or ["no products: no valid scan, or no Level 2"])
    rank = result.valid_scans, path.name
    best = holders[result.files[0].place] = max(holders.get(result.files[0].place, rank), rank)
    if best != rank:
        return Outcome(path, remarks=[f"its products' names go to {best[1]}, which starts at the same second"])
    return Outcome(path, place(result, out), result.warnings)


def _failure(path: Path, error: NrtError | OSError) -> Outcome:
    cause = error.cause if isinstance(error, InputError) and error.file == path.name else str(error)
    if isinstance(error, NotProcessedError):
        return Outcome(path, remarks=[f"set aside: {cause}"])
    return Outcome(path, remarks=[cause], refused=True)

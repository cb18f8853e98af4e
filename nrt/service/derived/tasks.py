"""What the stage asks of a worker. Only workers import this module."""

from collections.abc import Callable, Sequence
from pathlib import Path

from nrt.analysis.average.means import make_means
from nrt.analysis.average.periods import Period, Quantity
from nrt.chain.labels import outline_of
from nrt.chain.records import ChainOptions, ChainResult, ProductFile, SwathEdge
from nrt.chain.staged import Staged
from nrt.chain.tasks import staged
from nrt.errors import InputError, NotProcessedError
from nrt.level1.converting.files import Converted, to_level1a2, to_level1a3
from nrt.level1.mean_orbit import mean_orbit_at
from nrt.level1.reading.scans import read_scans
from nrt.level1.swath import Swath
from nrt.products.readers.any_file import read_any

_SOUTH, _NORTH = (tuple((float(east), north) for east in range(-180, 181, 5)) for north in (-30.0, 30.0))
_BELT: tuple[SwathEdge, SwathEdge] = (_NORTH, _SOUTH)


def resample(paths: Sequence[Path], folder: Path, options: ChainOptions) -> Staged:
    return staged(_converted(lambda: to_level1a2(paths[0], folder, options.dataset_names)), folder)


def collocate(paths: Sequence[Path], folder: Path, options: ChainOptions) -> Staged:
    source, madras = paths
    return staged(_converted(lambda: to_level1a3(source, madras, folder, options.dataset_names)), folder)


def average(
    paths: Sequence[Path], quantity: Quantity, day: Period, first_orbit: int, folder: Path, options: ChainOptions
) -> Staged:
    means = make_means(quantity, day, paths, folder, options)
    # A mean that lacks an orbit must not pass for the whole.
    if means.refused:
        raise means.refused[0]
    if not means.path:
        return staged(ChainResult(warnings=(f"no observation falls inside {day}",)), folder)
    return staged(_averaged(means.path, day.product(quantity), day, first_orbit), folder)


def describe(path: Path, first_orbit: int | None, options: ChainOptions) -> tuple[Staged, list[str]]:
    """A derived product that was found in its place, as if it had just been made; and its inputs' names."""
    contents = read_any(path, options.dataset_names)
    inputs = str(contents.attributes.get("Input_Files", "")).split()
    if not (inputs and contents.span):
        raise InputError(path, "it does not name its inputs, or holds no time")
    if path.suffix == ".h5":
        result = _converted(lambda: Converted(path=path, scans=read_scans(path, options.dataset_names)))
    else:
        day = Period.containing("day", contents.span[0])
        result = _averaged(path, path.parts[-4], day, first_orbit or int(mean_orbit_at(day.start)))
    return staged(result, path.parent), inputs


def _averaged(path: Path, product: str, day: Period, first_orbit: int) -> ChainResult:
    file = ProductFile(path=path, product=product, scope="day", orbit=first_orbit, start=day.start, end=day.end - 1)
    return ChainResult(files=(file,), outline=_BELT)


def _converted(convert: Callable[[], Converted]) -> ChainResult:
    try:
        path, scans = convert()
    except NotProcessedError as error:
        return ChainResult(warnings=(error.cause,))
    swath = Swath(scans, path.name)
    if not swath.times.size:
        return ChainResult(warnings=("no valid scan, so no product",))
    start, end = swath.times[[0, -1]].tolist()
    file = ProductFile(
        path=path, product=scans.name.product, scope=swath.scope, orbit=swath.orbits[0], start=start, end=end
    )
    return ChainResult(files=(file,), valid_scans=int(swath.valid.sum()), outline=outline_of(swath))

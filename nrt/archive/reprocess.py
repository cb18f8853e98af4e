"""Sets a run up, and brings it to an orderly end whatever stops it."""

import asyncio
import json
import shutil
import signal
from collections import Counter
from collections.abc import Iterable
from contextlib import AbstractAsyncContextManager, suppress
from pathlib import Path

from nrt.archive.batch import Batch, Job
from nrt.archive.catalogue import STATE_FOLDER, Catalogue, Selection, catalogue_tree
from nrt.archive.manifest import Manifest, open_manifest
from nrt.archive.planner import Planner
from nrt.archive.report import Report, counted
from nrt.chain.options import chain_options
from nrt.config import Settings
from nrt.errors import InputError, NrtError, SettingsError
from nrt.level1.delivery.recognising import level1_name
from nrt.pool.calls import Call
from nrt.pool.progress import progress_meter
from nrt.pool.workers import Workers, open_workers
from nrt.version import __version__


def preview(root: Path, out: Path, selection: Selection) -> list[str]:
    """What the names alone say."""
    catalogue = catalogue_tree(root, out, selection)
    dumps = Counter(dump.family for dump in catalogue.dumps if selection.overlaps(dump.start, dump.end))
    orbits = Planner(catalogue.dumps, selection).expected_orbits()
    lines = [
        f"{family.level}-{family.instrument} {family.version}: "
        f"{counted(count, 'dump')}, about {counted(orbits[family], 'orbit')}"
        for family, count in sorted(dumps.items())
    ]
    if catalogue.archives:
        lines.append(f"{counted(len(catalogue.archives), 'archive')}, not opened")
    left_out = [f"Left out: {path}: {error.cause}" for path, error in sorted(catalogue.rejected.items())]
    return left_out + (lines or ["The selection holds no dump."])


def reprocess(
    root: Path,
    out: Path,
    selection: Selection,
    settings: Settings,
    scheduler: str | None = None,
    release: Iterable[str] = (),
) -> Report:
    root, out, report = root.resolve(), out.resolve(), Report()
    job = Job(
        out=out,
        work=out / STATE_FOLDER / "work",
        selection=selection,
        options=chain_options(settings),
        time_limit=settings.job_timeout,
        release=frozenset(map(_dump_name, release)),
    )
    shared = [folder for folder in (root, job.work, settings.ecmwf, settings.tables) if folder]
    with open_manifest(out, reader=json.dumps([__version__, settings.dataset_names], sort_keys=True)) as manifest:
        catalogue = catalogue_tree(root, out, selection)
        warm_up = Call("nrt.chain.tasks:warm_up", job.options, shared, catalogue.instruments)
        workers = open_workers(scheduler, settings.workers, warm_up, out)
        shutil.rmtree(job.work, ignore_errors=True)
        job.work.mkdir(exist_ok=True)
        try:
            if catalogue.dumps or catalogue.archives:
                asyncio.run(_run(job, catalogue, workers, manifest, report))
        except (KeyboardInterrupt, asyncio.CancelledError):
            report.stopped_by, report.interrupted = "interrupted", True
        finally:
            shutil.rmtree(job.work, ignore_errors=True)
    for label, error in catalogue.rejected.items():
        report.reject(label, error)
    return report


def _dump_name(given: str) -> str:
    with suppress(InputError):
        if name := level1_name(Path(given.rpartition(": ")[2]).name):
            return name
    raise SettingsError(f"--release: {given!r} is not the name of a dump")


async def _run(
    job: Job, catalogue: Catalogue, workers: AbstractAsyncContextManager[Workers], manifest: Manifest, report: Report
) -> None:
    if task := asyncio.current_task():
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
    with progress_meter("orbits") as meter:
        async with workers as started:
            try:
                await Batch(job, started, manifest, report, meter).run(catalogue)
            except ExceptionGroup as group:
                fault = group.exceptions[0]
                if isinstance(fault, SettingsError) or not isinstance(fault, NrtError | OSError):
                    raise fault from None
                report.stopped_by = str(fault)

"""One run over a catalogue: survey, plan, make what is not up to date, and publish."""

import asyncio
import errno
import tempfile
from collections.abc import Awaitable, Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nrt.archive.catalogue import Dump, Selection
from nrt.archive.manifest import Manifest, OrbitRecord, Surveyed
from nrt.archive.planner import Orbit, Planner
from nrt.archive.report import Outcome, Report
from nrt.archive.water import NEEDS_WATER, WaterFiles
from nrt.chain.process import place
from nrt.chain.records import ChainOptions, ChainResult
from nrt.errors import InputError
from nrt.pool.calls import Call
from nrt.pool.pool import WorkerLostError
from nrt.pool.progress import Meter
from nrt.pool.worker import TaskError
from nrt.pool.workers import Workers

# Enough that no worker waits while a result travels or days are planned.
_CALLS_PER_WORKER = 3
# Every other orbit would fail in the same way.
_DISK_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EROFS)


@dataclass(frozen=True)
class Job:
    out: Path
    # Unfinished orbits, on the output's file system.
    work: Path
    selection: Selection
    options: ChainOptions
    time_limit: float


class Batch:
    def __init__(self, job: Job, workers: Workers, manifest: Manifest, report: Report, meter: Meter) -> None:
        self._job, self._workers, self._manifest, self._report, self._meter = job, workers, manifest, report, meter
        self._water = WaterFiles(job.options.ecmwf)
        self._fingerprint = ""
        self._refused: set[Dump] = set()
        self._surveying, self._making = _Gate(workers), _Gate(workers)
        self._plan_again = True

    async def run(self, dumps: Sequence[Dump]) -> None:
        self._fingerprint = await self._run(_task("fingerprint", self._job.options))
        # Another pass is rare, and makes only the orbits that a misnamed or newly refused dump has changed.
        while self._plan_again:
            self._plan_again = False
            usable = (dump for dump in dumps if dump not in self._refused)
            planner = Planner(usable, self._job.selection, self._manifest.span)
            await self._make_all(planner)
            self._plan_again |= planner.misplaced
            for dump, reason in planner.unused.items():
                if self._job.selection.overlaps(dump.start, dump.end):
                    self._report.set_aside[str(dump.path)] = reason

    async def _make_all(self, planner: Planner) -> None:
        self._meter.expect(sum(planner.expected_orbits().values()))
        async with asyncio.TaskGroup() as making:
            async for stretch in planner.stretches(self._survey):
                stale = [orbit for orbit in stretch.orbits if not self._keeps(orbit)]
                self._meter.expect(len(stale) - stretch.expected)
                for orbit in stale:
                    await self._making.enter()
                    making.create_task(self._make(orbit)).add_done_callback(lambda _: self._making.leave())

    async def _survey(self, dump: Dump) -> Surveyed | None:
        if surveyed := self._manifest.surveyed(dump):
            return surveyed
        await self._surveying.enter()
        try:
            survey = await self._run(_task("survey", dump.path, self._job.options))
            surveyed = Surveyed(survey, await self._run(Call("nrt.files:sha256_of", dump.path)))
        except (InputError, WorkerLostError, TaskError, OSError) as error:
            self._refused.add(dump)
            if self._job.selection.overlaps(dump.start, dump.end):
                known = error if isinstance(error, InputError) else InputError(dump.name, f"cannot be read: {error}")
                self._report.reject(str(dump.path), known)
            return None
        finally:
            self._surveying.leave()
        self._manifest.keep_survey(dump, surveyed)
        return surveyed

    def _keeps(self, orbit: Orbit) -> bool:
        record = self._manifest.orbit(orbit.plan)
        if record is None or not self._is_current(orbit, record):
            return False
        outcome: Outcome = "up to date" if record.files else "without a valid scan"
        self._report.note(orbit.plan, outcome, lacks_water=record.lacks_water)
        return True

    def _is_current(self, orbit: Orbit, record: OrbitRecord) -> bool:
        # Water vapour that has gone away is no reason to make a poorer product.
        same_water = record.water is None or self._water.near(orbit.plan) <= record.water
        if record.recipe != self._recipe(orbit) or not same_water:
            return False
        try:
            return all((self._job.out / name).stat().st_size == size for name, size in record.files.items())
        except OSError:
            return False

    async def _make(self, orbit: Orbit) -> None:
        try:
            result = await _twice(lambda: self._attempt(orbit))
        except (InputError, WorkerLostError, TaskError, OSError) as error:
            if isinstance(error, OSError) and error.errno in _DISK_FAULTS:
                raise
            self._fail(orbit, error)
        else:
            outcome: Outcome = "made" if result.files else "without a valid scan"
            self._report.note(orbit.plan, outcome, lacks_water=result.lacks_water)
            self._report.warn(orbit.plan, result.warnings)
        self._meter.advance()

    async def _attempt(self, orbit: Orbit) -> ChainResult:
        """Each attempt has a folder of its own, so one that was given up for lost cannot spoil the next."""
        job, paths = self._job, [dump.path for dump in orbit.dumps]
        with tempfile.TemporaryDirectory(dir=job.work, ignore_cleanup_errors=True) as folder:
            task = _task("orbit", orbit.plan, paths, None, "", Path(folder), job.options)
            call = _task("with_fingerprint", self._fingerprint, job.options, task)
            result = (await self._workers.run(call, job.time_limit)).result
            await self._publish(orbit, result)
        return result

    def _fail(self, orbit: Orbit, error: Exception) -> None:
        if isinstance(error, InputError) and (at_fault := [dump for dump in orbit.dumps if dump.name == error.file]):
            self._refused.update(at_fault)
            self._report.reject(str(at_fault[0].path), error)
            self._plan_again = True
        self._report.note(orbit.plan, "failed", cause=str(error))

    async def _publish(self, orbit: Orbit, result: ChainResult) -> None:
        sizes = {str(file.place): file.path.stat().st_size for file in result.files}
        record, superseded = self._manifest.begin_publishing(orbit.plan, sizes)
        # Before any await, at which another orbit could claim one of these names.
        _remove(self._job.out, superseded)
        await asyncio.to_thread(place, result, self._job.out)
        uses_water = any(file.product == NEEDS_WATER for file in result.files)
        water = self._water.near(orbit.plan) if uses_water else None
        self._manifest.finish(record, superseded, self._recipe(orbit), water, result.lacks_water)

    def _recipe(self, orbit: Orbit) -> str:
        return f"{orbit.inputs} {self._fingerprint}"

    async def _run(self, call: Call) -> Any:
        return await _twice(lambda: self._workers.run(call, self._job.time_limit))


def _task(name: str, *arguments: object) -> Call:
    return Call(f"nrt.chain.tasks:{name}", *arguments)


async def _twice(attempt: Callable[[], Awaitable[Any]]) -> Any:
    """A lost worker may have been no fault of the call's, so it gets a second try."""
    with suppress(WorkerLostError):
        return await attempt()
    return await attempt()


class _Gate:
    """Bounds the calls in flight by the number of workers, which on a cluster can change."""

    def __init__(self, workers: Workers) -> None:
        self._workers, self._inside, self._left = workers, 0, asyncio.Event()

    async def enter(self) -> None:
        while self._inside >= _CALLS_PER_WORKER * self._workers.size:
            self._left.clear()
            await self._left.wait()
        self._inside += 1

    def leave(self) -> None:
        self._inside -= 1
        self._left.set()


def _remove(out: Path, places: Iterable[str]) -> None:
    for name in places:
        (out / name).unlink(missing_ok=True)

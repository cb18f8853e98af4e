"""Shares a tree's periods out among the workers."""

import asyncio
import signal
from collections import defaultdict
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass, field, replace
from pathlib import Path

from nrt.analysis.average.catalogue import Catalogue
from nrt.analysis.average.periods import Length, Period, Quantity, periods_of
from nrt.analysis.average.records import Means
from nrt.chain.options import chain_options
from nrt.chain.records import ChainOptions
from nrt.config import Settings
from nrt.errors import NrtError, SettingsError
from nrt.pool.calls import Call
from nrt.pool.progress import progress_meter
from nrt.pool.workers import Workers, open_workers

_TASKS = "nrt.analysis.average.means"
_Plan = dict[tuple[Quantity, Period], list[Path]]


@dataclass
class Outcome:
    means: list[Means] = field(default_factory=list)
    # Each fault once, though a file may bear on two periods.
    faults: dict[str, None] = field(default_factory=dict)
    interrupted: bool = False


def average(
    catalogue: Catalogue, length: Length, root: Path, out: Path, settings: Settings, scheduler: str | None = None
) -> Outcome:
    plan, options = _plan(catalogue, length), chain_options(settings)
    outcome = Outcome(faults=dict.fromkeys(map(str, catalogue.refused)))
    if plan:
        out.mkdir(parents=True, exist_ok=True)
        warm_up = Call(f"{_TASKS}:warm_up", options, [folder for folder in (root, out, settings.tables) if folder])
        workers = open_workers(scheduler, min(settings.workers, len(plan)), warm_up, out)
        try:
            asyncio.run(_run(plan, out, options, settings.job_timeout, workers, outcome))
        except (KeyboardInterrupt, asyncio.CancelledError):
            outcome.interrupted = True
    outcome.means.sort(key=lambda means: (means.quantity, means.period))
    return outcome


def _plan(catalogue: Catalogue, length: Length) -> _Plan:
    plan: _Plan = defaultdict(list)
    observed: set[tuple[Quantity, Period]] = set()
    for quantity, files in catalogue.files.items():
        for file in files:
            observed.update((quantity, period) for period in periods_of(length, file.start, margin=0))
            for period in periods_of(length, file.start):
                plan[quantity, period].append(file.path)
    return {key: plan[key] for key in sorted(observed)}


async def _run(
    plan: _Plan,
    out: Path,
    options: ChainOptions,
    time_limit: float,
    workers: AbstractAsyncContextManager[Workers],
    outcome: Outcome,
) -> None:
    if task := asyncio.current_task():
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)

    async def make(pool: Workers, quantity: Quantity, period: Period) -> None:
        call = Call(f"{_TASKS}:make_means", quantity, period, plan[quantity, period], out, options)
        try:
            means: Means = await pool.run(call, time_limit)
        except SettingsError:
            raise
        except (NrtError, OSError) as error:
            outcome.faults[f"{period.product(quantity)} of {period} was not made: {error}"] = None
        else:
            outcome.faults |= dict.fromkeys(map(str, means.refused))
            outcome.means += [replace(means, inputs=())] if means.path else []
        meter.advance()

    with progress_meter("periods") as meter:
        async with workers as pool:
            meter.expect(len(plan))
            try:
                async with asyncio.TaskGroup() as group:
                    for quantity, period in plan:
                        group.create_task(make(pool, quantity, period))
            except ExceptionGroup as faults:
                raise faults.exceptions[0] from None

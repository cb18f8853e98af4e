"""Level-1 files to another level, in a worker, so that a file which crashes or hangs a library stops nothing else."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from nrt.chain.process import unfinished_in
from nrt.config import Settings
from nrt.errors import InputError, NrtError
from nrt.files import move_into_place
from nrt.pool.calls import Call
from nrt.pool.workers import local_workers

_TASKS = "nrt.level1.converting.files"


async def convert_files(
    paths: Sequence[Path],
    onto: Path | None,
    out: Path,
    settings: Settings,
    report: Callable[[Path | str | InputError], None],
) -> None:
    """To Level 1A3 with `onto`, else to 1A2. Reports each new file, warning and refusal, but raises for `onto`."""
    makers: dict[Path, Path] = {}

    async def run(task: str, file: Path, *arguments: object) -> Any:
        try:
            call = Call(f"{_TASKS}:{task}", file, *arguments, settings.dataset_names)
            return await pool.run(call, settings.job_timeout)
        except (NrtError, OSError) as error:
            raise InputError(file, error.cause if isinstance(error, InputError) else str(error)) from None

    async def convert(path: Path) -> None:
        made, warnings = await run("convert", path, onto, unfinished)
        if (target := out / made.name) not in makers:
            move_into_place(made, target)
            makers[target] = path
            for warning in warnings:
                report(f"{path.name}: {warning}")
            report(target)
        elif made.read_bytes() != target.read_bytes():
            raise InputError(path, f"its result has the name of that of {makers[target].name}: give it another --out")

    with unfinished_in(out) as unfinished:
        async with local_workers(1, Call(f"{_TASKS}:load")) as pool:
            if onto:
                await run("check_madras", onto)
            for path in paths:
                try:
                    await convert(path)
                except InputError as error:
                    report(error)

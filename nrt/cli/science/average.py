"""`nrt average`"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from nrt.cli.options import Config, Out, Scheduler, Workers
from nrt.cli.output import complain
from nrt.errors import NrtError, SettingsError

_INTERRUPTED = 130


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A tree with orbit-wise 1° Level-2B files.")],
    out: Out,
    period: Annotated[str, typer.Option(metavar="day|month", help="UTC days, or months.")] = "day",
    level1_version: Annotated[
        list[str] | None,
        typer.Option(metavar="X.XX", help="Only files of this Level-1 version. Repeat it if the instruments differ."),
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the zonal means and the series.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    config: Config = None,
) -> None:
    """Make daily or monthly means of the fluxes and the humidity, and print the tropical budget.

    A second run redoes only the periods whose inputs have changed.
    """
    from nrt.analysis.average.catalogue import catalogue_tree
    from nrt.analysis.average.report import report
    from nrt.analysis.average.run import average
    from nrt.config import load_batch_settings

    settings = load_batch_settings(config, workers=workers)
    if period not in ("day", "month"):
        raise SettingsError(f"--period is day or month, not {period!r}")
    if not folder.is_dir():
        raise SettingsError(f"{folder} is not a folder")
    if out.exists() and not out.is_dir():
        raise SettingsError(f"--out: {out} must be a folder")
    if plot and plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise SettingsError(f"--plot: {plot} must end in .png, .pdf or .svg")
    if scheduler and workers:
        raise SettingsError("--workers sizes the local pool, so it cannot go with --scheduler")
    length: Literal["day", "month"] = "day" if period == "day" else "month"
    catalogue = catalogue_tree(folder.resolve(), level1_version or ())
    for cause, count in sorted(catalogue.ignored.items()):
        print(f"Not used, being {cause}: {count:,}")
    outcome = average(catalogue, length, folder.resolve(), out.resolve(), settings, scheduler)
    for fault in sorted(outcome.faults):
        complain(fault)
    if outcome.means:
        print(*report(outcome.means), sep="\n")
    if outcome.interrupted:
        complain("interrupted. Run the same command again to resume")
        raise typer.Exit(_INTERRUPTED)
    if not outcome.means:
        raise NrtError(f"{folder} has no orbit-wise 1° Level-2B file with observations to average")
    if plot:
        from nrt.analysis.average.plot import plot_means

        plot_means(outcome.means, plot)
    if outcome.faults:
        raise typer.Exit(1)

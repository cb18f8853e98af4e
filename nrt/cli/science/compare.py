"""`nrt compare`"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from nrt.cli.output import complain
from nrt.cli.science import footprint_options as flags
from nrt.errors import SettingsError
from nrt.text import parse_duration, printable

_LONGEST_WINDOW = 86400


class Method(StrEnum):
    SEL = "sel"
    SANN1 = "sann1"
    SANN2 = "sann2"


def _fewest(side: str) -> object:
    usual = "[default: 25 for L2-FLUX, 100 for a table]"
    return typer.Option(metavar="N", min=1, help=f"The fewest footprints of {side} in a cell.  {usual}")


def command(
    a: Annotated[Path, typer.Argument(help="An L2-FLUX file, a table of footprints, or a folder of either.")],
    b: Annotated[Path, typer.Argument(help="The reference, in any of the same forms.")],
    method: Annotated[Method, typer.Option(case_sensitive=False, help="Which L2-FLUX fluxes.")] = Method.SANN1,
    method_b: Annotated[Method | None, typer.Option(case_sensitive=False, help="Another method for B.")] = None,
    window: Annotated[str, typer.Option(metavar="TIME", help="The most that matched footprints are apart.")] = "15min",
    grid: Annotated[float, typer.Option(metavar="DEGREES", help="The cells' size.")] = 2.0,
    min_a: Annotated[int | None, _fewest("A")] = None,
    min_b: Annotated[int | None, _fewest("B")] = None,
    time_column: flags.TimeColumn = None,
    lat_column: flags.LatColumn = None,
    colat_column: flags.ColatColumn = None,
    lon_column: flags.LonColumn = None,
    sw_column: flags.SwColumn = None,
    lw_column: flags.LwColumn = None,
    time_format: flags.TimeFormat = "",
    fill: flags.Fill = None,
    plot: Annotated[Path, typer.Option(metavar="FILE", help="The scatter plots.")] = Path("compare.png"),
    no_plot: Annotated[bool, typer.Option("--no-plot", help="Draw nothing.")] = False,
    json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Compare two sets of fluxes where they coincide.

    Footprints are matched in time and averaged on a grid. Reports the count, the bias (A less B), the rms difference
    and the bias-corrected rms difference, for shortwave and longwave. The usual column names, those of CERES subsets
    among them, need no option. Repeat a column's option when two tables name it differently.
    """
    from json import dumps

    from nrt.analysis.compare import report
    from nrt.analysis.compare.comparison import Criteria, compare, usual_fewest
    from nrt.analysis.compare.sides import read_sides
    from nrt.analysis.footprints.records import BANDS

    seconds = _window_seconds(window)
    if not 0.05 <= grid <= 90:
        raise SettingsError("--grid must be from 0.05 to 90 degrees")
    flags.check_picture(plot)
    place = {"time": time_column, "latitude": lat_column, "colatitude": colat_column, "longitude": lon_column}
    table = flags.table_options(time_format, fill, SW=sw_column, LW=lw_column, **place)
    sides = read_sides(a, b, (method, method_b or method), table, grid)
    for error in (refused := sides[0].refused + sides[1].refused):
        complain(error)
    if not all(side.files for side in sides):
        raise typer.Exit(1)

    criteria = Criteria(
        window=seconds, step=grid, fewest_a=min_a or usual_fewest(sides[0]), fewest_b=min_b or usual_fewest(sides[1])
    )
    comparisons = [compare(*sides, band, criteria) for band in BANDS]
    overlap = any(comparison.statistics for comparison in comparisons)
    if json:
        print(dumps(report.as_json(*sides, criteria, comparisons), indent=2))
    elif overlap:
        print(*report.as_lines(*sides, criteria, comparisons), sep="\n")
    for reason in dict.fromkeys(comparison.why_none for comparison in comparisons if comparison.why_none):
        complain(f"no overlap in {' or '.join(c.band for c in comparisons if c.why_none == reason)}: {reason}")
    if overlap and not no_plot:
        report.plot(*sides, criteria, comparisons, plot)
        if not json:
            print(f"\nScatter plots: {printable(str(plot))}")
    if refused or not overlap:
        raise typer.Exit(1)


def _window_seconds(window: str) -> float:
    # Elsewhere a bare number is seconds, but here most people would mean minutes.
    if window.strip()[-1:].isdigit():
        raise SettingsError(f"--window needs a unit, as in {window.strip()}min or {window.strip()}s")
    try:
        seconds = parse_duration(window)
    except ValueError as error:
        raise SettingsError(f"--window: {error}") from None
    if seconds > _LONGEST_WINDOW:
        raise SettingsError("--window may be 24h at most")
    return seconds

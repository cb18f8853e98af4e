"""A comparison as a table, as JSON and as scatter plots."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from nrt.analysis.compare.comparison import Comparison, Criteria, Statistics
from nrt.analysis.compare.sides import Side
from nrt.text import format_duration, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BAND_NAMES = {"SW": "Shortwave", "LW": "Longwave"}


def as_lines(a: Side, b: Side, criteria: Criteria, comparisons: Sequence[Comparison]) -> list[str]:
    lines = [
        f"{name}: {printable(side.label)}, {side.files:,} file{'s' * (side.files != 1)}, "
        + " and ".join(f"{tally.counts.sum():,.0f} {band}" for band, tally in side.tallies.items())
        + " footprints"
        for name, side in (("A", a), ("B", b))
    ]
    lines += [
        _criteria_text(criteria),
        "",
        "W m-2     count    mean A    mean B  bias A-B       rms  bias-corrected rms",
    ]
    for comparison in comparisons:
        found = comparison.statistics
        figures = f"{0:9}"
        if found:
            figures = f"{found.count:9}{found.mean_a:10.2f}{found.mean_b:10.2f}{found.bias:+10.2f}{found.rms:10.2f}"
            figures += f"{found.bias_corrected_rms:20.2f}"
        lines.append(f"{comparison.band:6}{figures}")
    return lines


def as_json(a: Side, b: Side, criteria: Criteria, comparisons: Sequence[Comparison]) -> dict[str, Any]:
    def described(side: Side, fewest: int) -> dict[str, Any]:
        return {
            "path": str(side.path),
            "method": side.method,
            "files": side.files,
            "footprints": {band.lower(): int(tally.counts.sum()) for band, tally in side.tallies.items()},
            "min_count": fewest,
            "refused": [{"file": error.file, "cause": error.cause} for error in side.refused],
        }

    def figures(comparison: Comparison) -> dict[str, Any]:
        if found := comparison.statistics:
            return asdict(found)
        return {field.name: None for field in fields(Statistics)} | {"count": 0, "reason": comparison.why_none}

    return {
        "a": described(a, criteria.fewest_a),
        "b": described(b, criteria.fewest_b),
        "window_seconds": criteria.window,
        "grid_degrees": criteria.step,
        **{comparison.band.lower(): figures(comparison) for comparison in comparisons},
    }


def plot(a: Side, b: Side, criteria: Criteria, comparisons: Sequence[Comparison], picture: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 6.1), dpi=120, layout="constrained")
    heading = f"A: {printable(a.label)}\nB: {printable(b.label)}\n{_criteria_text(criteria)}"
    figure.suptitle(heading, fontsize=9, parse_math=False)
    for axes, comparison in zip(figure.subplots(1, len(comparisons)), comparisons, strict=True):
        axes.set(title=f"{_BAND_NAMES[comparison.band]} flux", xlabel="B (W m⁻²)", ylabel="A (W m⁻²)", aspect="equal")
        _scatter(axes, comparison)
    picture.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(picture, format=picture.suffix[1:])


def _scatter(axes: "Axes", comparison: Comparison) -> None:
    found = comparison.statistics
    if found is None:
        axes.text(0.5, 0.5, "No matched cell", ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return
    a, b = comparison.matches.mean_a, comparison.matches.mean_b
    ends = np.array([min(a.min(), b.min()) - 10, max(a.max(), b.max()) + 10])
    axes.scatter(b, a, s=9, alpha=min(0.8, 20 / found.count**0.5), linewidths=0, rasterized=True)
    axes.plot(ends, ends, color="0.3", linewidth=0.8, linestyle="--", label="A = B")
    if np.ptp(b) > 1:
        slope, intercept = np.polyfit(b, a, 1)
        label = f"A = {slope:.3f} B {'−' if intercept < 0 else '+'} {abs(intercept):.1f}"
        axes.plot(ends, slope * ends + intercept, color="tab:orange", linewidth=1, label=label)
    summary = f"{found.count:,} cells\nbias {found.bias:+.2f}\nrms {found.rms:.2f}\n"
    summary += f"bias-corrected rms {found.bias_corrected_rms:.2f}"
    axes.text(0.03, 0.97, summary, va="top", transform=axes.transAxes)
    axes.set(xlim=ends, ylim=ends)
    axes.grid(linewidth=0.3)
    axes.legend(loc="lower right", frameon=False)


def _criteria_text(criteria: Criteria) -> str:
    return (
        f"Matched within ±{format_duration(criteria.window)} in {criteria.step:g}° cells "
        f"with at least {criteria.fewest_a} footprints of A and {criteria.fewest_b} of B"
    )

"""The tables of tropical means that `nrt average` prints."""

from collections.abc import Iterator, Sequence

from nrt.analysis.average.periods import Quantity
from nrt.analysis.average.records import Means

COLUMNS: dict[Quantity, dict[str, str]] = {
    "FLUX": {
        "TOA_Incoming_Solar_Flux": "Incoming",
        "TOA_SW_Flux": "SW",
        "TOA_LW_Flux": "LW",
        "TOA_Net_Flux": "Net",
        "Albedo": "Albedo",
    },
    "UTH": {f"UTH_Layer{layer}": f"Layer {layer}" for layer in (1, 2, 3)},
}
_TITLES = {"FLUX": "Tropical mean radiation budget, W m⁻²", "UTH": "Tropical mean upper-tropospheric humidity, %"}


def report(periods: Sequence[Means]) -> Iterator[str]:
    for quantity, columns in COLUMNS.items():
        if rows := [means for means in periods if means.quantity == quantity]:
            yield f"{_TITLES[quantity]}, over the area from 30° S to 30° N that has every value"
            yield _row("Period", *columns.values(), "Area, %")
            yield from (_row(str(row.period), *(_figure(row, name) for name in (*columns, "Area"))) for row in rows)
            yield ""
    kept = sum(means.kept for means in periods)
    yield f"Files: {len(periods) - kept:,} written, {kept:,} up to date."


def _row(first: str, *others: str) -> str:
    return f"{first:<10}" + "".join(f"{cell:>10}" for cell in others)


def _figure(means: Means, name: str) -> str:
    return f"{means.summary[name]:.{3 if name == 'Albedo' else 1}f}" if name in means.summary else "-"

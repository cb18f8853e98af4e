"""Which ECMWF files bear on an orbit, to tell when better water vapour has come."""

from collections import defaultdict
from pathlib import Path

from nrt.archive.catalogue import DAY
from nrt.level1.orbits.plan import OrbitPlan

# The one product that is made with water vapour.
NEEDS_WATER = "L2-FLUX"


class WaterFiles:
    def __init__(self, folder: Path | None) -> None:
        self._by_day: defaultdict[int, list[tuple[float, float, str]]] = defaultdict(list)
        if folder:
            self._index(folder)

    def _index(self, folder: Path) -> None:
        # Slow to import, and not needed without a folder.
        from nrt.ancillary.ecmwf.folder import file_spans
        from nrt.ancillary.ecmwf.water import LONGEST_INTERVAL

        for file, first, last in file_spans(folder):
            reach = (first - LONGEST_INTERVAL, last + LONGEST_INTERVAL)
            entry = (*reach, f"{Path(file.path).name} {file.size} {file.modified}")
            for day in range(int(reach[0] // DAY), int(reach[1] // DAY) + 1):
                self._by_day[day].append(entry)

    def near(self, plan: OrbitPlan) -> frozenset[str]:
        """Each file's name, size and time of change."""
        entries = (entry for time in (plan.node, plan.next_node) for entry in self._by_day.get(int(time // DAY), ()))
        return frozenset(state for first, last, state in entries if first <= plan.next_node and last >= plan.node)

"""The Prometheus metrics that describe the present, read from the ledger at each scrape."""

from collections.abc import Callable, Iterator, Mapping
from sqlite3 import Connection

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from nrt.level1.instruments import INSTRUMENTS
from nrt.pool.pool import WorkerPool
from nrt.service.host.disks import Disks
from nrt.service.ledger import orbits, report
from nrt.service.ledger.database import REBUILT, recall

_COUNTS = {
    "refused_files": "Refused files that are still in the inbox.",
    "held_dumps": "Dumps whose time is in doubt, and that wait for the operator.",
    "lost_dumps": "Dumps of which no sound copy is left.",
    "damaged_products": "Announced files that are gone or changed, and being made again.",
}


class Gauges(Collector):
    def __init__(
        self,
        db: Connection,
        disks: Disks,
        pool: WorkerPool,
        count_jobs: Callable[[], dict[str, int]],
        faults: Callable[[], list[str]],
    ) -> None:
        self._db = db
        self._disks = disks
        self._pool = pool
        self._count_jobs = count_jobs
        self._faults = faults

    def collect(self) -> Iterator[Metric]:
        waiting = dict.fromkeys(INSTRUMENTS, 0) | orbits.count_waiting(self._db)
        yield _by("instrument", "nrt_orbits_waiting", "Orbits that wait for a dump.", waiting)
        yield GaugeMetricFamily(
            "nrt_orbit_next_deadline_timestamp_seconds",
            "The nearest deadline of a waiting orbit; 0 if none waits.",
            orbits.next_deadline(self._db) or 0,
        )
        yield _by("state", "nrt_jobs", "Jobs that are still owed.", self._count_jobs())
        stations = report.stations(self._db)
        yield _by("station", "nrt_station_last_dump_timestamp_seconds", "Arrival of the last dump.", stations)
        counts = report.counts(self._db)
        for key, description in _COUNTS.items():
            yield GaugeMetricFamily(f"nrt_{key}", description, counts[key])
        yield GaugeMetricFamily(
            "nrt_ledger_rebuilt_timestamp_seconds",
            "When a start last found the ledger lost or outdated; 0 if none has.",
            recall(self._db, REBUILT, 0),
        )
        space = self._disks.space.copy()
        yield _by("folder", "nrt_disk_size_bytes", "Size of the disk.", {key: space[key][0] for key in space})
        yield _by("folder", "nrt_disk_free_bytes", "Free space on the disk.", {key: space[key][1] for key in space})
        yield GaugeMetricFamily("nrt_healthy", "1 while /healthz answers 200.", not self._faults())
        yield GaugeMetricFamily("nrt_workers_ready", "Warm worker processes.", self._pool.warm)
        yield CounterMetricFamily("nrt_worker_restarts", "Workers that died or hung.", self._pool.lost)


def _by(label: str, name: str, description: str, values: Mapping[str, float]) -> Metric:
    family = GaugeMetricFamily(name, description, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family

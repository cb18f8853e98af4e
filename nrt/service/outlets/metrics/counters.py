"""The Prometheus metrics that count events. Every label has a fixed set of values, so the series stay flat."""

from collections.abc import Mapping, Sequence
from itertools import product

import structlog
from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, disable_created_metrics

from nrt.errors import InputError
from nrt.level1.instruments import INSTRUMENTS
from nrt.service.ledger.feed import Announcement
from nrt.service.ledger.inbox_files import outcome_of
from nrt.service.publishing.editions import Edition

log = structlog.get_logger()
UNKNOWN_INSTRUMENT = "unknown"
_OUTCOMES = ("accepted", "duplicate", "refused", "set_aside")
_SCOPES = ("segment", "orbit")
_SECONDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300)
_HOURS = (0.5, 1, 1.5, 2, 2.5, 3, 4, 6, 12, 24, 48)


class Metrics:
    def __init__(self) -> None:
        disable_created_metrics()
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self._dumps = Counter("nrt_dumps", "Files met in the inbox.", ["instrument", "outcome"], registry=registry)
        self._products = Counter(
            "nrt_products_published", "Product files announced.", ["product", "scope"], registry=registry
        )
        self._orbits = Counter(
            "nrt_orbits_published", "Orbits issued or re-issued.", ["instrument", "complete"], registry=registry
        )
        self._stages = Histogram(
            "nrt_stage_duration_seconds", "Time spent in each stage.", ["stage"], buckets=_SECONDS, registry=registry
        )
        self._latency = Histogram(
            "nrt_publication_latency_seconds",
            "From a dump's arrival, or an orbit's deadline, to the announcement.",
            ["scope"],
            buckets=(*_SECONDS[3:], 1800, 10800),
            registry=registry,
        )
        self._age = Histogram(
            "nrt_data_age_seconds",
            "Age of a product's oldest scan at its announcement.",
            ["scope"],
            buckets=[hours * 3600 for hours in _HOURS],
            registry=registry,
        )
        self._start_at_zero()

    def count_dump(self, instrument: str, outcome: str) -> None:
        self._dumps.labels(instrument, outcome).inc()

    def report_rejection(self, file: str, instrument: str, error: InputError) -> None:
        outcome = outcome_of(error)
        self.count_dump(instrument, outcome)
        if outcome == "refused":
            log.warning("file refused", file=file, cause=error.cause)
        else:
            log.info("file set aside", file=file, cause=error.cause)

    def time_stages(self, seconds: Mapping[str, float]) -> None:
        for stage, spent in seconds.items():
            self._stages.labels(stage).observe(spent)

    def count_published(self, edition: Edition, news: Sequence[Announcement], now: float) -> None:
        for file in news:
            self._products.labels(file.product, file.scope).inc()
            self._latency.labels(file.scope).observe(max(now - edition.since, 0))
            self._age.labels(file.scope).observe(max(now - file.start, 0))
        if news and news[0].scope == "orbit":
            self._orbits.labels(edition.origin.instrument, str(edition.origin.complete).lower()).inc()

    def _start_at_zero(self) -> None:
        """Prometheus sees no increase in a series that is born at 1."""
        for labels in product([*INSTRUMENTS, UNKNOWN_INSTRUMENT], _OUTCOMES):
            self._dumps.labels(*labels)
        for name, instrument in INSTRUMENTS.items():
            self._orbits.labels(name, "true")
            self._orbits.labels(name, "false")
            for level1 in instrument.orbit_products:
                self._products.labels(level1, "orbit")
            for labels in product(instrument.products, _SCOPES):
                self._products.labels(*labels)
        for scope in _SCOPES:
            self._latency.labels(scope)
            self._age.labels(scope)

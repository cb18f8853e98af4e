"""The log: readable on a terminal, one JSON object a line anywhere else."""

import logging
import sys

import structlog
from structlog.typing import EventDict, Processor

from nrt.config import unknown_variables
from nrt.text import printable


def configure_logging(level: str) -> None:
    """Libraries' records and warnings take the same way, so that no line is in another form."""
    shared: list[Processor] = [structlog.stdlib.add_log_level, structlog.processors.TimeStamper("iso", utc=True)]
    renderer: Processor = structlog.processors.JSONRenderer()
    if sys.stderr.isatty():
        renderer = structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback)
    formatter = structlog.stdlib.ProcessorFormatter(
        foreign_pre_chain=shared,
        processors=[
            structlog.stdlib.ProcessorFormatter.remove_processors_meta,
            structlog.processors.format_exc_info,
            _keep_text_as_text,
            renderer,
        ],
    )
    # A handler, unlike a print, swallows the error when the log's disk is full or its pipe closed.
    handler = logging.StreamHandler()
    handler.setFormatter(formatter)
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("nrt").setLevel(level.upper())
    logging.captureWarnings(True)
    structlog.configure(
        processors=[*shared, structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        logger_factory=lambda *_: logging.getLogger("nrt"),
        wrapper_class=structlog.stdlib.BoundLogger,
    )
    for name in unknown_variables():
        structlog.get_logger().warning("this variable sets nothing", variable=name)


def _keep_text_as_text(_logger: object, _method: str, event: EventDict) -> EventDict:
    return {
        key: printable(value) if isinstance(value, str) and key != "exception" else value
        for key, value in event.items()
    }

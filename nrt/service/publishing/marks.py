"""How far the feed has come, kept outside the ledger, so that an older ledger is known for what it is.

A mark is the name of an empty folder: a rename is atomic, and needs no room on a full disk.
"""

import re
from pathlib import Path
from sqlite3 import Connection
from typing import NamedTuple

from nrt.service.ledger import feed
from nrt.service.ledger.database import recall, remember

_NAME = re.compile(r"\.feed-(?P<step>\d{1,18})-(?P<number>\d{1,18})")
_STEP = "feed_step"


class Mark(NamedTuple):
    # Rises before each change of the feed.
    step: int
    # No event has a higher number.
    number: int


def of_ledger(db: Connection, coming: int = 0) -> Mark:
    return Mark(step=recall(db, _STEP, 0), number=feed.highest_number(db) + coming)


def advance(db: Connection, beyond: int = 0) -> None:
    remember(db, _STEP, max(recall(db, _STEP, 0), beyond) + 1)


def found_in(folder: Path) -> dict[Path, Mark]:
    named = ((path, _NAME.fullmatch(path.name)) for path in folder.glob(".feed-*"))
    return {path: Mark(step=int(name["step"]), number=int(name["number"])) for path, name in named if name}


def leave(folder: Path, mark: Mark) -> None:
    target = folder / f".feed-{mark.step}-{mark.number}"
    for path in found_in(folder):
        path.rename(target)
    target.mkdir(exist_ok=True)

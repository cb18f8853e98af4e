"""An issue: the files of one job, and which published files they supersede."""

import json
from dataclasses import asdict, dataclass
from sqlite3 import Connection
from typing import Self

from nrt.chain.records import ChainResult, SwathEdge
from nrt.service.ledger import current_editions, dumps, feed, jobs
from nrt.service.ledger.current_editions import Holding
from nrt.service.ledger.feed import Announcement
from nrt.service.ledger.jobs import Job


@dataclass(frozen=True)
class Staged:
    """A worker's finished, synced files, with each one's SHA-256 and size by name."""

    result: ChainResult
    checksums: dict[str, tuple[str, int]]


@dataclass(frozen=True)
class Claim:
    """Who offers files, and from which data."""

    owner: str
    digest: str
    instrument: str
    complete: bool


@dataclass(frozen=True)
class Issue:
    job: int
    since: float
    staging: str
    claim: Claim
    valid_scans: int
    lacks_water: bool
    outline: tuple[SwathEdge, SwathEdge]
    files: list[Announcement]
    # Name to place, of the files that go without another taking their name.
    obsolete: dict[str, str]

    def to_json(self) -> str:
        return json.dumps(vars(self), default=asdict)

    @classmethod
    def from_json(cls, text: str) -> Self:
        data = json.loads(text)
        return cls(**data | {"claim": Claim(**data["claim"]), "files": [Announcement(**f) for f in data["files"]]})


def draw_up(db: Connection, job: Job, claim: Claim, staged: Staged, staging: str) -> Issue | None:
    """None where the files bring nothing new, or a better dump holds their names."""
    result = staged.result
    own = current_editions.owned_by(db, claim.owner)
    namesakes = [held for file in result.files if (held := current_editions.named(db, file.path.name))]
    if not result.files or (namesakes and _adds_nothing(namesakes, claim, result)):
        return None
    if job.kind == "segment" and any(_outranks(db, held, claim, result) for held in namesakes):
        return None
    replaced = {held.name: held for held in own + namesakes}
    made = {file.product for file in result.files}
    files = [
        Announcement(
            *(file.path.name, file.product, file.scope, file.orbit, claim.complete, file.place.as_posix()),
            *(*staged.checksums[file.path.name], file.start, file.end),
            supersedes=[
                name
                for name, held in replaced.items()
                if held.product == file.product or (held.product not in made and file is result.files[0])
            ],
        )
        for file in result.files
    ]
    places = {file.place for file in files}
    obsolete = {name: held.place for name, held in replaced.items() if held.place not in places}
    return Issue(
        job.id, job.since, staging, claim, result.valid_scans, result.lacks_water, result.outline, files, obsolete
    )


def record(db: Connection, issue: Issue, now: float, uptime: float) -> list[Announcement]:
    """Enter an issue whose files are in place. Returns those announced: a file whose bytes are the same is not."""
    seqs = {file.name: held.seq for file in issue.files if (held := _same_bytes(db, file))}
    news = [file for file in issue.files if file.name not in seqs]
    for name in {*issue.obsolete, *(file.name for file in news)}:
        current_editions.withdraw(db, name)
    seqs |= zip((file.name for file in news), feed.announce(db, news, issue.outline, now), strict=True)
    for file in issue.files:
        holding = Holding(
            *(file.name, seqs[file.name], file.place, file.product, file.sha256, issue.claim.owner, issue.claim.digest),
            *(file.orbit, issue.valid_scans, file.start, file.end, issue.lacks_water, uptime),
        )
        current_editions.save(db, holding)
    jobs.finish(db, issue.job)
    return news


def _adds_nothing(namesakes: list[Holding], claim: Claim, result: ChainResult) -> bool:
    same_data = all(held.digest == claim.digest and held.orbit == result.files[0].orbit for held in namesakes)
    gains_water = namesakes[0].lacks_water and not result.lacks_water
    return same_data and len(namesakes) == len(result.files) and not gains_water


def _outranks(db: Connection, held: Holding, claim: Claim, result: ChainResult) -> bool:
    """More valid scans win, then the greater name. Data that has since been replaced holds no name."""
    rivals = dumps.accepted_with(db, held.digest) if held.digest != claim.digest else []
    return any((held.valid_scans, rival.name) > (result.valid_scans, claim.owner) for rival in rivals)


def _same_bytes(db: Connection, file: Announcement) -> Holding | None:
    held = current_editions.named(db, file.name)
    return held if held and held.sha256 == file.sha256 and not held.pruned else None

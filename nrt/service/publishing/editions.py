"""An edition: the files of one job, and which published files they supersede."""

import json
from dataclasses import asdict, dataclass
from sqlite3 import Connection
from typing import Self

from nrt.chain.records import ChainResult, SwathEdge
from nrt.chain.staged import Staged
from nrt.service.ledger import current_editions, dumps, feed, jobs
from nrt.service.ledger.current_editions import CurrentEdition
from nrt.service.ledger.feed import Announcement
from nrt.service.ledger.jobs import Job


@dataclass(frozen=True)
class Origin:
    """Who offers files, and from which data."""

    owner: str
    digest: str
    instrument: str
    complete: bool
    # The same data are worth a new edition.
    gains_water: bool = False


@dataclass(frozen=True)
class Edition:
    job: int
    since: float
    staging: str
    origin: Origin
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
        # Format 1 calls the origin a claim.
        origin = Origin(**data.pop("claim", None) or data["origin"])
        return cls(**data | {"origin": origin, "files": [Announcement(**file) for file in data["files"]]})


def draw_up(db: Connection, job: Job, origin: Origin, staged: Staged, staging: str) -> Edition | None:
    """None where the files bring nothing new, or a better dump holds their names."""
    result = staged.result
    own = current_editions.owned_by(db, origin.owner)
    namesakes = [old for file in result.files if (old := current_editions.named(db, file.path.name))]
    if not result.files or (namesakes and _adds_nothing(namesakes, origin, result)):
        return None
    if job.kind == "segment" and any(_outranks(db, old, origin, result) for old in namesakes):
        return None
    replaced = {old.name: old for old in own + namesakes}
    made = {file.product for file in result.files}
    files = [
        Announcement(
            name=file.path.name,
            product=file.product,
            scope=file.scope,
            orbit=file.orbit,
            complete=origin.complete,
            place=file.place.as_posix(),
            sha256=staged.checksums[file.path.name][0],
            size=staged.checksums[file.path.name][1],
            start=file.start,
            end=file.end,
            supersedes=[
                name
                for name, old in replaced.items()
                if old.product == file.product or (old.product not in made and file is result.files[0])
            ],
        )
        for file in result.files
    ]
    places = {file.place for file in files}
    obsolete = {name: old.place for name, old in replaced.items() if old.place not in places}
    return Edition(
        job=job.id,
        since=job.since,
        staging=staging,
        origin=origin,
        valid_scans=result.valid_scans,
        lacks_water=result.lacks_water,
        outline=result.outline,
        files=files,
        obsolete=obsolete,
    )


def record(db: Connection, edition: Edition, now: float, uptime: float) -> list[Announcement]:
    """Enter an edition whose files are in place. Returns those announced: a file whose bytes are the same is not."""
    seqs = {file.name: old.seq for file in edition.files if (old := _same_bytes(db, file))}
    news = [file for file in edition.files if file.name not in seqs]
    for name in {*edition.obsolete, *(file.name for file in news)}:
        current_editions.supersede(db, name)
    seqs |= zip((file.name for file in news), feed.announce(db, news, edition.outline, now), strict=True)
    for file in edition.files:
        current = CurrentEdition(
            name=file.name,
            seq=seqs[file.name],
            place=file.place,
            product=file.product,
            sha256=file.sha256,
            owner=edition.origin.owner,
            digest=edition.origin.digest,
            orbit=file.orbit,
            valid_scans=edition.valid_scans,
            start=file.start,
            end=file.end,
            lacks_water=edition.lacks_water,
            uptime=uptime,
        )
        current_editions.save(db, current)
    jobs.finish(db, edition.job)
    return news


def _adds_nothing(namesakes: list[CurrentEdition], origin: Origin, result: ChainResult) -> bool:
    same_data = all(old.digest == origin.digest and old.orbit == result.files[0].orbit for old in namesakes)
    return same_data and len(namesakes) == len(result.files) and not origin.gains_water


def _outranks(db: Connection, old: CurrentEdition, origin: Origin, result: ChainResult) -> bool:
    """More valid scans win, then the greater name. Data that has since been replaced holds no name."""
    rivals = dumps.accepted_with(db, old.digest) if old.digest != origin.digest else []
    return any((old.valid_scans, rival.name) > (result.valid_scans, origin.owner) for rival in rivals)


def _same_bytes(db: Connection, file: Announcement) -> CurrentEdition | None:
    old = current_editions.named(db, file.name)
    return old if old and old.sha256 == file.sha256 and old.state == "published" else None

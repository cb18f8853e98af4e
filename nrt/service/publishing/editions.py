"""An edition: the files of one job, and which published files they supersede."""

import json
from dataclasses import asdict, dataclass, field
from sqlite3 import Connection
from typing import Self

from nrt.chain.records import ChainResult, SwathEdge
from nrt.chain.staged import Staged
from nrt.service.ledger import current_editions, dumps, feed, jobs, orbits
from nrt.service.ledger.current_editions import CurrentEdition
from nrt.service.ledger.feed import Announcement, Cause
from nrt.service.ledger.jobs import Job


@dataclass(frozen=True)
class Origin:
    """Whose files they are, and from which data."""

    owner: str
    digest: str
    instrument: str
    complete: bool = True
    # The same data are worth a new edition.
    gains_water: bool = False


@dataclass(frozen=True, kw_only=True)
class Edition:
    job: int = 0
    since: float = 0.0
    # Empty for files that were found in their places.
    staging: str = ""
    origin: Origin
    valid_scans: int = 0
    lacks_water: bool = False
    outline: tuple[SwathEdge, SwathEdge] = ((), ())
    dumps: str | None = None
    files: list[Announcement] = field(default_factory=list)
    # Name to place, of the files that go without another taking their name.
    obsolete: dict[str, str]
    # Why they go, if no file replaces them.
    withdrawn: Cause | None = None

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
    if not result.files:
        # With valid scans, the worker only found nothing new to write.
        return None if result.valid_scans else withdrawal(own, "retracted", job.id)
    if job.kind == "segment" and any(_outranks(db, old, origin, result) for old in namesakes):
        return withdrawal([old for old in own if old.digest not in ("", origin.digest)], "retracted", job.id)
    replaced, offered = {old.name: old for old in own + namesakes}, result.files
    if _is_same_data(namesakes, origin, result):
        replaced = {old.name: old for old in namesakes if old.is_missed}
        if not (offered := tuple(file for file in offered if file.path.name in replaced)):
            return None
    made = {file.product for file in offered}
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
                if old.product == file.product or (old.product not in made and file is offered[0])
            ],
        )
        for file in offered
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
        dumps=" ".join(result.dumps),
        files=files,
        obsolete=obsolete,
    )


def withdrawal(files: list[CurrentEdition], cause: Cause, job: int = 0) -> Edition | None:
    if not (places := {file.name: file.place for file in files if file.state != "withdrawn"}):
        return None
    return Edition(
        job=job, origin=Origin(owner=files[0].owner, digest="", instrument=""), obsolete=places, withdrawn=cause
    )


def request_again(db: Connection, file: CurrentEdition, now: float) -> None:
    """Queue the job that made a file, if the ledger knows it."""
    if job := current_editions.job_of(db, file.owner):
        kind, subject = job
        label = orbits.get(db, subject).label if kind == "orbit" else file.owner if kind == "segment" else file.name
        jobs.request(db, kind, subject, label, file.start, now)


def record(db: Connection, edition: Edition, now: float, uptime: float) -> list[Announcement]:
    """Enter an edition whose files are in place. Returns those announced: a file whose bytes are the same is not."""
    seqs = {file.name: old.seq for file in edition.files if (old := _same_bytes(db, file))}
    news = [file for file in edition.files if file.name not in seqs]
    for name in sorted({*edition.obsolete, *(file.name for file in news)}):
        if not edition.withdrawn:
            current_editions.supersede(db, name)
        elif gone := current_editions.named(db, name):
            current_editions.set_state(db, gone, "withdrawn")
            feed.withdraw(db, gone.seq, edition.withdrawn, now)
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
            dumps=edition.dumps,
            uptime=uptime,
        )
        current_editions.save(db, current)
    jobs.finish(db, edition.job)
    return news


def _is_same_data(namesakes: list[CurrentEdition], origin: Origin, result: ChainResult) -> bool:
    same_data = all(old.digest == origin.digest and old.orbit == result.files[0].orbit for old in namesakes)
    return same_data and len(namesakes) == len(result.files) and not origin.gains_water


def _outranks(db: Connection, old: CurrentEdition, origin: Origin, result: ChainResult) -> bool:
    """More valid scans win, then the greater name. Data that has since been replaced holds no name."""
    if old.digest:
        rivals = [rival.name for rival in dumps.accepted_with(db, old.digest) if old.digest != origin.digest]
    else:
        rivals = [old.owner] if old.owner != origin.owner and not old.is_missed else []
    return any((old.valid_scans, rival) > (result.valid_scans, origin.owner) for rival in rivals)


def _same_bytes(db: Connection, file: Announcement) -> CurrentEdition | None:
    old = current_editions.named(db, file.name)
    return old if old and old.sha256 == file.sha256 and old.state in ("published", "damaged") else None

"""What must hold before the daemon starts: its folders exist, and it is alone in them."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from sqlite3 import Connection

from nrt.config import Settings
from nrt.errors import SettingsError
from nrt.files import make_folder
from nrt.service.host.lock import sole_use
from nrt.service.ledger import database


@contextlib.contextmanager
def claimed_ledger(settings: Settings) -> Iterator[Connection]:
    if not database.ledger_path(settings.state).exists():
        _check_input_folders(settings, None)
    for key, folder in (("state", settings.state), ("products", settings.products)):
        try:
            make_folder(folder)
        except OSError as error:
            raise SettingsError(f"{key}: cannot make the folder {folder}: {error.strerror}") from None
    with (
        sole_use(settings.state, "state"),
        # Another daemon would clear our unfinished products as leftovers.
        sole_use(settings.products, "products") if _are_apart(settings) else contextlib.nullcontext(),
        contextlib.closing(database.create_or_open(settings.state)) as db,
    ):
        _check_input_folders(settings, db)
        yield db


def _are_apart(settings: Settings) -> bool:
    return not settings.products.samefile(settings.state)


def _check_input_folders(settings: Settings, db: Connection | None) -> None:
    """A folder that was never there is a typing error. One that was is an outage, which the daemon waits out."""
    folders: dict[str, Path | None] = {"inbox": settings.inbox, "ecmwf": settings.ecmwf, "tables": settings.tables}
    for key, folder in folders.items():
        if not folder or (db and database.recall(db, key) == folder.as_uri()):
            continue
        if not folder.is_dir():
            raise SettingsError(f"{key}: {folder} is not a folder; create it, or correct the setting")
        if db:
            database.remember(db, key, folder.as_uri())

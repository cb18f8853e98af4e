"""A copy of the state folder that is true to one moment, taken while the daemon may run."""

import contextlib
import shutil
import sqlite3
import tempfile
from pathlib import Path

from nrt.errors import InputError, SettingsError
from nrt.files import make_folder, sync
from nrt.service.host.disks import holds
from nrt.service.ledger.database import IS_BACKUP, check_soundness, ledger_path, open_existing, remember


def back_up(state: Path, target: Path) -> tuple[int, list[str]]:
    """Returns how many dumps were copied, and the names of those whose copies are damaged. The target appears whole."""
    if target.exists() and not (target.is_dir() and not any(target.iterdir())):
        raise SettingsError(f"{target}: it exists already; name a new folder for the backup")
    # For writing, since that leaves an older format as it is.
    with contextlib.closing(open_existing(state, write=True)) as live:
        make_folder(target.absolute().parent)
        with tempfile.TemporaryDirectory(prefix=".unfinished-", dir=target.absolute().parent) as aside:
            folder = Path(aside, "state")
            (folder / "spool").mkdir(parents=True)
            try:
                with contextlib.closing(sqlite3.connect(ledger_path(folder), isolation_level=None)) as copy:
                    live.backup(copy)
                    check_soundness(copy, ledger_path(state))
                    remember(copy, IS_BACKUP, 1)
                    outcome = _copy_spool(copy, state / "spool", folder / "spool")
            except sqlite3.Error as error:
                raise InputError(target, f"cannot copy the ledger in {state}: {error}") from None
            for path in (*folder.rglob("*"), folder):
                sync(path)
            folder.rename(target)
    sync(target.absolute().parent)
    return outcome


def _copy_spool(db: sqlite3.Connection, spool: Path, target: Path) -> tuple[int, list[str]]:
    copied, damaged = 0, []
    for key, folder, name, sha256 in db.execute(
        "SELECT id, spool, name, sha256 FROM dumps WHERE spool NOT NULL"
    ).fetchall():
        (target / folder).mkdir()
        with contextlib.suppress(FileNotFoundError):
            shutil.copy2(spool / folder / name, target / folder / name)
        if holds(target / folder / name, sha256):
            copied += 1
            continue
        # A copy that is gone was pruned meanwhile.
        if (target / folder / name).exists():
            damaged.append(name)
        else:
            db.execute("UPDATE dumps SET spool = NULL WHERE id = ?", (key,))
        shutil.rmtree(target / folder)
    return copied, damaged

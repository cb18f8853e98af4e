"""The consumer in docs/consumers/feed.md, run as it stands there."""

import contextlib
import re
import subprocess
import sys
from pathlib import Path

from tests.service.outlets.web.support import NOON, Site, free_port, wait_until

PAGE = Path(__file__).parents[4] / "docs/consumers/feed.md"
MIRROR = re.search(r"## A mirror.*?```python\n(.*?)```", PAGE.read_text(), re.DOTALL)[1]
MIRROR_0_1_0 = Path(__file__).with_name("mirror_0_1_0.txt").read_text()


def products_in(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.glob("*/*/*/*")}


@contextlib.contextmanager
def mirroring(address, folder, script=MIRROR):
    command = [sys.executable, "-c", script.replace("sleep(2)", "sleep(0.05)"), f"http://{address}", folder]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as mirror:
        try:
            yield mirror
        finally:
            mirror.kill()


def wait_for_mirror(site, folder, parameter="cursor"):
    end, cursor = str(site.get(f"/feed?{parameter}=latest").json()["next"]), folder / ".seq"
    wait_until(lambda: cursor.exists() and cursor.read_text() == end)


def test_the_mirror_follows_reissues_across_restarts_of_both_sides(tmp_path):
    address, copy = f"127.0.0.1:{free_port()}", tmp_path / "copy"
    site = Site(tmp_path, listen=address)

    with site:
        for name in ("kept.hdf", "part.hdf", "corrected.hdf", "never-fetched.hdf"):
            site.publish(name, name.encode())
        site.publish("early.hdf", supersedes=["never-fetched.hdf"])
        with mirroring(address, copy):
            wait_for_mirror(site, copy)
        assert products_in(copy) == products_in(site.settings.products)
        site.publish("whole.hdf", b"whole", start=NOON - 86400, supersedes=["part.hdf"])
        site.publish("corrected.hdf", b"better", supersedes=["corrected.hdf"])
    fetched = next(copy.rglob("kept.hdf")).stat()

    with mirroring(address, copy) as mirror:
        assert "refused" in mirror.stderr.readline()
        with site:
            wait_for_mirror(site, copy)
    assert products_in(copy) == products_in(site.settings.products)
    assert len(products_in(copy)) == 4
    assert next(copy.rglob("kept.hdf")).stat().st_mtime_ns == fetched.st_mtime_ns


def test_withdrawals_do_not_trip_the_first_mirror_and_todays_takes_its_folder_over(site, tmp_path):
    address, copy = site.url.removeprefix("http://"), tmp_path / "copy"
    for name in ("lost.hdf", "wrong.hdf", "found-wrong-later.hdf"):
        site.publish(name)
    with mirroring(address, copy, MIRROR_0_1_0) as mirror:
        wait_for_mirror(site, copy, "after")
        site.withdraw("wrong.hdf")
        site.publish("next.hdf")
        wait_for_mirror(site, copy, "after")
        mirror.kill()
        assert mirror.stderr.read() == ""
    site.withdraw("lost.hdf", "lost")
    site.withdraw("found-wrong-later.hdf")
    with mirroring(address, copy):
        wait_for_mirror(site, copy)
    assert {path.name for path in products_in(copy)} == {"lost.hdf", "wrong.hdf", "next.hdf"}


def test_the_mirror_misses_nothing_when_numbers_are_used_again(tmp_path):
    address, copy = f"127.0.0.1:{free_port()}", tmp_path / "copy"
    site = Site(tmp_path, listen=address)
    with mirroring(address, copy):
        with site:
            site.publish("a.hdf")
            site.publish("b.hdf")
            wait_for_mirror(site, copy)
        fetched = next(copy.rglob("b.hdf")).stat()
        site.lose_ledger()
        with site:
            for name in ("c.hdf", "b.hdf", "d.hdf"):
                site.publish(name)
            wait_for_mirror(site, copy)
    assert products_in(copy) == products_in(site.settings.products)
    assert next(copy.rglob("b.hdf")).stat().st_ino == fetched.st_ino

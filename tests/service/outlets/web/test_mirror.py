"""The consumer in docs/consumers/feed.md, run as it stands there."""

import contextlib
import re
import subprocess
import sys
from pathlib import Path

from tests.service.outlets.web.support import NOON, Site, free_port, wait_until

PAGE = Path(__file__).parents[4] / "docs/consumers/feed.md"


def products_in(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.glob("*/*/*/*")}


@contextlib.contextmanager
def mirroring(address, folder):
    script = re.search(r"## A mirror.*?```python\n(.*?)```", PAGE.read_text(), re.DOTALL)[1]
    command = [sys.executable, "-c", script, f"http://{address}", folder]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as mirror:
        try:
            yield mirror
        finally:
            mirror.kill()


def test_the_mirror_follows_reissues_across_restarts_of_both_sides(tmp_path):
    address, copy = f"127.0.0.1:{free_port()}", tmp_path / "copy"
    site, cursor = Site(tmp_path, listen=address), copy / ".seq"

    with site:
        for name in ("kept.hdf", "part.hdf", "corrected.hdf", "never-fetched.hdf"):
            site.publish(name, name.encode())
        site.publish("early.hdf", supersedes=["never-fetched.hdf"])
        with mirroring(address, copy):
            wait_until(lambda: cursor.exists() and cursor.read_text() == "5")
        assert products_in(copy) == products_in(site.settings.products)
        site.publish("whole.hdf", b"whole", start=NOON - 86400, supersedes=["part.hdf"])
        site.publish("corrected.hdf", b"better", supersedes=["corrected.hdf"])
    fetched = next(copy.rglob("kept.hdf")).stat()

    with mirroring(address, copy) as mirror:
        assert "refused" in mirror.stderr.readline()
        with site:
            wait_until(lambda: cursor.read_text() == "7")
    assert products_in(copy) == products_in(site.settings.products)
    assert len(products_in(copy)) == 4
    assert next(copy.rglob("kept.hdf")).stat().st_mtime_ns == fetched.st_mtime_ns

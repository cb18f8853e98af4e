"""The page in a real browser. Each test leaves a screenshot in its temporary folder."""

import os
import threading
import time

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By

from nrt.level1.orbits.plan import OrbitPlan
from nrt.service.ledger import dumps, jobs, orbits
from nrt.service.outlets.web import page
from nrt.simulate.dumps import write_dump
from nrt.simulate.orbit import node_time
from tests.service.outlets.web.support import PATIENCE, Site, announcement, wait_until

MARKUP = "<img src=x onerror=document.title='taken'><b>bold&amp;.h5"
HELD = "MT1SCASL1A2_1.06_000_9_16_I_2014_01_31_09_36_00_2014_01_31_10_00_00_11899_11899_123_66_66_KRU_00.h5"
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    " --disable-component-update --disable-sync --disable-dev-shm-usage --window-size=1360,1000"
)


@pytest.fixture(scope="module")
def chromium(program):
    options = webdriver.ChromeOptions()
    options.binary_location = program("chromium")
    for flag in FLAGS.split() + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(program("chromedriver"))) as driver:
        yield driver


@pytest.fixture
def browser(chromium, tmp_path):
    chromium.get_log("browser")
    yield chromium
    chromium.save_screenshot(tmp_path / "page.png")
    chromium.get("about:blank")


def texts(browser, selector):
    script = "return [...document.querySelectorAll(arguments[0])].map((node) => node.innerText)"
    return [" ".join(text.split()) for text in browser.execute_script(script, selector)]


def wait_to_see(browser, selector, words):
    wait_until(lambda: words in " ".join(texts(browser, selector)), f"{words!r} in {selector}")


def write(site, statement, *values):
    site.on_loop(lambda: site.view.db.execute(statement, values).close())


def test_an_empty_page_says_so_and_loads_nothing_from_outside(browser, site):
    browser.get(site.url)
    wait_to_see(browser, "#verdict", "Waiting for the first dump")
    site.faults.append("starting: the workers are warming up")
    wait_to_see(browser, "#verdict", "Starting")
    assert "Nothing has been published" in texts(browser, "main")[0]
    loaded = browser.execute_script("return performance.getEntriesByType('resource').map((entry) => entry.name)")
    assert loaded
    assert all(address.startswith(site.url) for address in loaded)
    assert "default-src 'none'" in site.get("/").headers["Content-Security-Policy"]
    assert browser.get_log("browser") == []


def test_until_its_data_have_come_the_page_says_that_it_is_loading(browser, site, monkeypatch):
    asked, answer, overview = threading.Event(), threading.Event(), page._overview
    monkeypatch.setattr(page, "_overview", lambda view: (asked.set(), answer.wait(PATIENCE)) and overview(view))
    try:
        browser.get(site.url)
        assert asked.wait(PATIENCE)
        assert texts(browser, "body")[0].endswith("Health Loading…")
    finally:
        answer.set()
    wait_to_see(browser, "body", "Nothing has been published")


def test_a_busy_page_follows_a_real_daemon_without_a_reload(browser, rig, tmp_path):
    browser.get(rig.start().url)
    wait_to_see(browser, "#verdict", "Waiting for the first dump")
    node, next_node = node_time(11898), node_time(11899)
    rig.drop(write_dump(tmp_path, "SCARAB", node, next_node + (next_node - node) / 4, station="KRU"))
    (rig.inbox / MARKUP).write_text("not a dump")

    wait_to_see(browser, "#verdict", "Data is flowing")
    wait_to_see(browser, "#stations", "KRU")
    wait_to_see(browser, "#timeline", "SCARAB complete 25 % 23 h 5")
    wait_to_see(browser, "main", MARKUP)
    wait_until(lambda: browser.execute_script("return document.querySelector('.map img')?.naturalWidth"), "a map")
    link = browser.find_element(By.CSS_SELECTOR, "figcaption a").get_attribute("href")
    assert rig.daemon.get(link.removeprefix(rig.daemon.url))[0] == 200
    assert browser.get_log("browser") == []


def test_the_timeline_shows_gaps_lost_orbits_and_old_ones_that_wait(browser, site):
    def add(number, gaps=(), waiting=False):
        node = node_time(number)
        gaps = tuple((node + 6000 * start, node + 6000 * end) for start, end in gaps)
        plan = OrbitPlan("SAPHIR", "1.06", number, node, node + 6000, ("a.h5",), gaps)
        orbit = orbits.begin(site.view.db, plan, 0, time.time() + 7300)
        orbits.save(site.view.db, orbits.Orbit(orbit.id, plan, orbit.deadline, waiting))

    site.on_loop(add, 11000, [(0, 0.9)], True)
    for number in (*range(11880, 11887), 11896):
        site.on_loop(add, number)
    site.on_loop(add, 11898, [(0.25, 0.5)])
    site.on_loop(add, 11899, [(0.4, 1)], True)
    browser.get(site.url)
    wait_to_see(browser, "#timeline", "SAPHIR 11000")
    assert texts(browser, ".timeline tr:first-child th")[7] == "… 9 orbits"
    cells = texts(browser, ".timeline tr:nth-child(3) td")
    assert cells[-4:-1] == ["complete", "no dump", "75 % closed"]
    assert cells[-1].startswith("40 % 2 h 0")
    bar, gap = (browser.find_element(By.CSS_SELECTOR, part).rect for part in (".bar.incomplete", ".bar.incomplete i"))
    assert [gap["x"] - bar["x"], gap["width"]] == pytest.approx([bar["width"] / 4] * 2, abs=1.5)


def test_held_dumps_withdrawals_and_daily_means_are_shown(browser, site):
    def hold(db):
        dump = dumps.Dump.arriving(HELD, "0" * 64, "copy", time.time())
        db.execute("UPDATE dumps SET state = 'held', cause = ? WHERE id = ?", (MARKUP, dumps.add(db, dump, 0)))

    site.on_loop(hold, site.view.db)
    site.publish("day.nc", product="L3-FLUX-DAY", scope="day")
    site.withdraw("day.nc")
    browser.get(site.url)
    wait_to_see(browser, "#verdict", "1 dump held")
    assert texts(browser, "#held td")[:2] == [HELD, MARKUP]
    assert texts(browser, "#withdrawn td")[1:] == ["L3-FLUX-DAY", "Day 2014-01-31", "day.nc", "Its data were wrong"]
    assert not browser.find_elements(By.CSS_SELECTOR, "main a")


def test_a_failing_page_gives_each_cause_and_markup_stays_text(browser, tmp_path):
    with Site(tmp_path) as site:
        site.faults.append(f"cannot publish {MARKUP}")
        write(site, "INSERT INTO stations VALUES (?, ?)", "HBK", time.time() - 30 * 3600)
        refusal = "INSERT INTO inbox_files VALUES (?, 0, '', NULL, 'refused', ?, ?)"
        write(site, refusal, MARKUP.encode(), MARKUP, time.time())
        site.on_loop(jobs.request, site.view.db, "segment", 1, MARKUP, 0, 0)
        write(site, "UPDATE jobs SET attempts = 4, parked = 1, cause = 'the worker died'")
        site.announce([announcement(MARKUP)])
        browser.get(site.url)

        wait_to_see(browser, "#verdict", f"The daemon is unhealthy cannot publish {MARKUP}")
        assert texts(browser, "#refused td")[:2] == [MARKUP, MARKUP]
        assert texts(browser, "#jobs td") == ["parked", "segment", MARKUP, "4", "the worker died"]
        assert texts(browser, "figcaption a") == [MARKUP]
        wait_to_see(browser, ".map", "No map could be drawn")
        assert not browser.find_elements(By.CSS_SELECTOR, "img[src=x]")
        browser.save_screenshot(tmp_path / "failing.png")

        site.faults.clear()
        wait_to_see(browser, "#verdict", "Work is stuck 1 job parked · 1 file refused · HBK is silent")
        write(site, "DELETE FROM jobs")
        wait_to_see(browser, "#verdict", "No dump for 30 h")
    wait_to_see(browser, "#verdict", "The daemon does not answer")

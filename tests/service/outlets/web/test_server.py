import socket

import pytest
import requests

from nrt.errors import SettingsError
from tests.service.outlets.web.support import Site


def test_health_follows_the_daemons_faults(site):
    assert site.get("/healthz").json() == {"status": "ok", "faults": []}
    site.faults.append("the disk is full")
    answer = site.get("/healthz")
    assert (answer.status_code, answer.json()["faults"]) == (503, ["the disk is full"])


def test_metrics_are_served_as_prometheus_text(site):
    answer = site.get("/metrics")
    assert answer.headers["Content-Type"].startswith("text/plain")
    assert "nrt_feed_streams 0.0" in answer.text


def test_a_taken_port_is_named(site, tmp_path):
    address = site.url.removeprefix("http://")
    with pytest.raises(SettingsError, match=f"{address}: Address already in use"), Site(tmp_path, listen=address):
        pass


def test_an_unknown_path_is_a_404_with_the_reason(site):
    answer = site.get("/nothing")
    assert answer.status_code == 404
    assert "'/nothing'" in answer.json()["description"]


@pytest.mark.parametrize("method", ["PUT", "POST", "DELETE"])
def test_the_port_is_read_only(site, method):
    place = site.publish("a.hdf")
    answer = requests.request(method, f"{site.url}/products/{place}", data=b"other")
    assert (answer.status_code, answer.headers["Allow"]) == (405, "GET,HEAD")


def test_only_the_allowed_sites_may_read_from_a_browser(site, tmp_path):
    def ask(site, method, origin):
        answer = requests.request(method, f"{site.url}/stac/search", headers={"Origin": origin})
        return answer.status_code, answer.headers.get("Access-Control-Allow-Origin")

    friend = "https://browser.example"
    assert [ask(site, "OPTIONS", friend), ask(site, "GET", friend)] == [(405, None), (200, None)]
    with Site(tmp_path, allowed_origins=[friend]) as site:
        assert [ask(site, "OPTIONS", friend), ask(site, "POST", friend)] == [(204, friend), (200, friend)]
        assert ask(site, "GET", "https://other.example") == (200, None)
    with Site(tmp_path, allowed_origins=["*"]) as site:
        assert ask(site, "GET", friend) == (200, "*")


def test_a_fault_of_ours_is_a_500_that_keeps_its_details_for_the_log(site):
    site.on_loop(site.view.db.close)
    answer = site.get("/feed")
    assert answer.status_code == 500
    assert "log" in answer.json()["description"]


def test_bytes_that_are_not_http_get_a_400_and_no_traceback(site, caplog, capfd):
    with socket.create_connection(("127.0.0.1", int(site.url.rpartition(":")[2]))) as client:
        client.sendall(b"hello there\r\n\r\n")
        assert b" 400 " in client.recv(100)
    assert "Traceback" not in caplog.text + "".join(capfd.readouterr())

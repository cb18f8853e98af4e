import base64
import contextlib
import getpass
import hashlib
import json
import queue
import socket
import subprocess
import sys
import threading
import time
import uuid

import jsonschema
import paho.mqtt.client as paho
import pytest
import requests
from structlog.testing import capture_logs

from nrt.errors import SettingsError
from nrt.service.ledger import database, feed
from nrt.service.outlets.mqtt import relay
from nrt.text import iso_time
from tests.service.outlets.web.support import PATIENCE, Site, announcement, free_port, swath, wait_until

PASSWORD = "correct horse"


class Broker:
    """A mosquitto that asks for a password, and keeps its subscribers' sessions when it is restarted."""

    def __init__(self, folder, program):
        self.port, self._folder, self._program = free_port(), folder, program("mosquitto")
        subprocess.run([program("mosquitto_passwd"), "-c", "-b", folder / "passwords", "nrt", PASSWORD], check=True)
        self.settings = {"host": "127.0.0.1", "port": self.port, "username": "nrt", "password": PASSWORD}

    def start(self, *more):
        lines = [f"user {getpass.getuser()}", f"password_file {self._folder}/passwords", "persistence true"]
        lines += [f"persistence_location {self._folder}/", f"listener {self.port} 127.0.0.1", *more]
        (self._folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")
        self._process = subprocess.Popen([self._program, "-c", self._folder / "mosquitto.conf"])
        wait_until(self._listens, "mosquitto")

    def stop(self):
        self._process.terminate()
        self._process.wait()

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


@pytest.fixture
def broker(tmp_path, program, monkeypatch):
    monkeypatch.setattr(relay, "FIRST_RETRY", 0.05)
    broker = Broker(tmp_path, program)
    broker.start()
    yield broker
    broker.stop()


@pytest.fixture
def messages(broker):
    received, subscribed = queue.Queue(), threading.Event()
    client = paho.Client(paho.CallbackAPIVersion.VERSION2, "subscriber", clean_session=False)
    client.username_pw_set("nrt", PASSWORD)
    client.reconnect_delay_set(0.1, 0.1)
    client.on_message = lambda _client, _data, message: received.put(message)
    client.on_subscribe = lambda *_: subscribed.set()
    client.connect("127.0.0.1", broker.port)
    client.subscribe("origin/a/wis2/#", qos=2)
    client.loop_start()
    assert subscribed.wait(PATIENCE)
    yield received
    client.disconnect()
    client.loop_stop()


@contextlib.contextmanager
def relaying(folder, broker, **settings):
    with Site(folder, mqtt=broker.settings, **settings) as site:
        site.keep_running(relay.relay(site.view, site.url))
        yield site


def take(messages, count):
    return [json.loads(messages.get(timeout=PATIENCE).payload) for _ in range(count)]


def numbers(notices):
    return [notice["properties"]["nrt:seq"] for notice in notices]


def relations(notices):
    return [notice["links"][0]["rel"] for notice in notices]


def test_a_product_is_notified_as_wis2_asks(tmp_path, broker, messages):
    broker.settings |= {"metadata_id": "urn:wmo:md:xx-station:fluxes", "cache": False}
    with relaying(tmp_path, broker) as site:
        site.publish("a.hdf", b"fluxes", outline=swath(150, 210))
        message = messages.get(timeout=PATIENCE)
        notice = json.loads(message.payload)
        (link,) = notice["links"]
        content = requests.get(link["href"]).content
    assert (message.topic, message.qos, message.retain) == (site.settings.mqtt.topic, 1, False)
    assert len(message.payload) <= 8192
    assert uuid.UUID(notice["id"]).variant == uuid.RFC_4122
    assert (notice["type"], notice["conformsTo"]) == ("Feature", ["http://wis.wmo.int/spec/wnm/1/conf/core"])
    assert notice["geometry"]["type"] == "Polygon"
    assert {longitude for longitude, _ in notice["geometry"]["coordinates"][0]} == {-180, 180}
    assert (link["rel"], link["length"], content) == ("canonical", 6, b"fluxes")
    properties = notice["properties"]
    assert (properties["metadata_id"], properties["cache"]) == ("urn:wmo:md:xx-station:fluxes", False)
    assert base64.b64decode(properties["integrity"]["value"]) == hashlib.new("sha256", content).digest()
    assert properties["data_id"] == "wis2/unregistered-nrt/data/core/weather/experimental/megha-tropiques/a.hdf"
    assert (properties["start_datetime"], properties["pubtime"][-1]) == ("2014-01-31T12:00:00Z", "Z")


def test_a_reissue_updates_the_same_data_even_under_a_new_name(tmp_path, broker, messages):
    with relaying(tmp_path, broker, public_url="https://station.example/") as site:
        notices = []
        for name, old in (("part.hdf", []), ("whole.hdf", ["part.hdf"]), ("whole.hdf", ["whole.hdf"])):
            place = site.publish(name, supersedes=old)
            notices += take(messages, 1)
        site.withdraw("whole.hdf")
        notices += take(messages, 1)
    assert relations(notices) == ["canonical", "update", "update", "deletion"]
    assert (notices[3]["properties"]["nrt:cause"], "integrity" in notices[3]["properties"]) == ("retracted", False)
    assert notices[2]["links"][0]["href"] == f"https://station.example/products/{place}"
    assert len({notice["properties"]["data_id"] for notice in notices}) == 1
    assert len({notice["id"] for notice in notices}) == 4


def test_messages_follow_the_schema(tmp_path, broker, messages, shared):
    schema = json.loads((shared / "specs/wis2-notification-message-bundled.json").read_text())
    broker.settings |= {"metadata_id": "urn:wmo:md:xx-station:fluxes", "cache": False}
    with relaying(tmp_path, broker) as site:
        site.publish("a.hdf", outline=swath(10, 50))
        site.publish("nowhere.hdf")
        notices = take(messages, 2)
        site.withdraw("a.hdf")
        notices += take(messages, 1)
    for notice in notices:
        jsonschema.validate(notice, schema, format_checker=jsonschema.FormatChecker())


def test_a_backlog_links_only_to_files_that_are_there_and_each_is_first_sent_as_canonical(tmp_path, broker, messages):
    with Site(tmp_path) as site:
        for name in ("part.hdf", "pruned.hdf", "wrong.hdf"):
            site.publish(name)
        site.publish("whole.hdf", supersedes=["part.hdf"])
        site.on_loop(feed.retire, site.view.db, 2)
        site.withdraw("wrong.hdf")
    began = iso_time(time.time(), "milliseconds")
    with relaying(tmp_path, broker) as site:
        wait_until(lambda: site.metric("nrt_mqtt_lag_events") == 0)
    with relaying(tmp_path, broker) as site:
        site.publish("whole.hdf", supersedes=["whole.hdf"])
        site.publish("pruned.hdf", supersedes=["pruned.hdf"])
        notices = take(messages, 3)
    assert (numbers(notices), relations(notices)) == ([4, 5, 6], ["canonical", "update", "canonical"])
    assert notices[0]["properties"]["pubtime"] >= began


def test_a_message_that_the_broker_forbids_is_logged_and_stays_owed(tmp_path, broker, messages):
    (tmp_path / "acl").write_text("user nrt\ntopic read #\n")
    broker.stop()
    broker.start(f"acl_file {tmp_path}/acl")
    with capture_logs() as logs, relaying(tmp_path, broker) as site:
        site.publish("a.hdf")
        refusal = wait_until(lambda: [line for line in logs if "refuses" in line["event"]])[0]
        assert (refusal["cause"].startswith("Not authorized"), site.metric("nrt_mqtt_lag_events")) == (True, 1)
        broker.stop()
        broker.start()
        assert numbers(take(messages, 1)) == [1]


def test_a_broker_without_mqtt_5_is_served_in_the_older_version(tmp_path, monkeypatch):
    monkeypatch.setattr(relay, "FIRST_RETRY", 0.05)
    versions = []
    with socket.create_server(("127.0.0.1", 0)) as old, capture_logs() as logs:
        old.settimeout(PATIENCE)
        with Site(tmp_path, mqtt={"host": "127.0.0.1", "port": old.getsockname()[1]}) as site:
            site.keep_running(relay.relay(site.view, site.url))
            for _ in range(2):
                with old.accept()[0] as connection:
                    versions.append(connection.recv(99).partition(b"MQTT")[2][0])
                    connection.sendall(b"\x20\x02\x00\x01")  # CONNACK: unacceptable protocol version
    assert (versions, "3.1.1" in logs[0]["event"]) == ([5, 4], True)


@pytest.mark.parametrize(("cursor", "sent"), [(1, [2]), ("another.1.0", [1, 2])], ids=["release 0.1.0", "other feed"])
def test_a_stored_place_counts_only_in_its_own_feed(tmp_path, broker, messages, cursor, sent):
    with Site(tmp_path) as site:
        site.announce([announcement("a.hdf"), announcement("b.hdf")])
        site.on_loop(database.remember, site.view.db, "mqtt_cursor", cursor)
        identity = site.get("/feed").json()["feed"]
    with relaying(tmp_path, broker):
        notices = take(messages, len(sent))
    assert (numbers(notices), notices[0]["properties"]["nrt:feed"]) == (sent, identity)


def test_it_catches_up_after_an_outage_of_the_broker(tmp_path, broker, messages):
    with relaying(tmp_path, broker) as site:
        wait_until(lambda: site.metric("nrt_mqtt_connected") == 1)
        broker.stop()
        wait_until(lambda: site.metric("nrt_mqtt_connected") == 0)
        for index in range(60):
            site.publish(f"{index}.hdf")
        assert site.metric("nrt_mqtt_lag_events") == 60
        broker.start()
        assert numbers(take(messages, 60)) == list(range(1, 61))


def test_it_catches_up_after_its_own_restart_without_repeats(tmp_path, broker, messages):
    with relaying(tmp_path, broker) as site:
        site.publish("sent.hdf")
        wait_until(lambda: site.metric("nrt_mqtt_lag_events") == 0)
    with Site(tmp_path) as site:
        site.publish("owed.hdf")
    with relaying(tmp_path, broker):
        assert numbers(take(messages, 2)) == [1, 2]


def test_it_goes_on_when_the_ledger_cannot_be_written_and_repeats_under_the_same_id(tmp_path, broker, messages):
    with Site(tmp_path, mqtt=broker.settings) as site:
        site.publish("a.hdf")
        site.on_loop(site.view.db.execute, "PRAGMA query_only = ON")
        site.keep_running(relay.relay(site.view, site.url))
        wait_until(lambda: site.metric("nrt_mqtt_lag_events") == 0)
        assert (site.metric("nrt_mqtt_connected"), site.on_loop(database.recall, site.view.db, "mqtt_cursor")) == (
            1,
            None,
        )
    with relaying(tmp_path, broker):
        first, again = take(messages, 2)
    assert first["id"] == again["id"]


def test_a_real_daemon_reports_a_refused_password_but_never_shows_it(broker, rig):
    variables = {f"NRT_MQTT__{key.upper()}": str(value) for key, value in broker.settings.items()}
    daemon = rig.launch(env=variables | {"NRT_MQTT__PASSWORD": "wrong battery"}, log_level="debug")
    refusal = rig.wait_for("a refusal", lambda: daemon.logged("MQTT broker unavailable; events wait in the ledger"))
    shown = [daemon.get(path) for path in ("/", "/overview", "/metrics", "/healthz", "/stac")]
    assert daemon.stop() == 0
    assert "authori" in refusal[0]["cause"]
    assert "nrt_mqtt_connected 0.0" in repr(shown)
    assert "battery" not in repr([daemon.log_lines(), shown])


def test_a_broker_that_never_answers_is_given_up_and_tried_again(tmp_path, monkeypatch):
    monkeypatch.setattr("nrt.service.outlets.mqtt.broker.ANSWER_LIMIT", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as mute, capture_logs() as logs:
        mute.settimeout(PATIENCE)
        with Site(tmp_path, mqtt={"host": "127.0.0.1", "port": mute.getsockname()[1]}) as site:
            site.keep_running(relay.relay(site.view, site.url))
            with mute.accept()[0], mute.accept()[0]:
                assert logs[0]["cause"] == "no answer within 0.2 s"


def test_tls_needs_a_certificate_that_the_system_trusts(tmp_path, broker, program, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "req -x509 -nodes -newkey rsa:2048 -subj /CN=broker -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([program("openssl"), *request.split(), "-keyout", key, "-out", certificate], check=True)
    broker.stop()
    broker.start(f"keyfile {key}", f"certfile {certificate}")
    broker.settings["tls"] = True
    with capture_logs() as logs, relaying(tmp_path, broker) as site:
        assert "certificate verify failed" in wait_until(lambda: logs)[0]["cause"]
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        wait_until(lambda: site.metric("nrt_mqtt_connected") == 1)


def test_a_missing_extra_is_named(monkeypatch):
    relay.check_installed()
    monkeypatch.setitem(sys.modules, "paho", None)
    with pytest.raises(SettingsError, match=r"\.\[mqtt\]"):
        relay.check_installed()

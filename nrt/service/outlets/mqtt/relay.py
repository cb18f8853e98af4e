"""Relays the feed to an MQTT broker, at least once and in order, across outages of either side."""

import asyncio
import contextlib
import importlib.util
import math
import socket
import sqlite3
import ssl
from typing import TYPE_CHECKING, NoReturn

import structlog
from prometheus_client import Gauge
from yarl import URL

from nrt.errors import SettingsError
from nrt.service.ledger import database, feed
from nrt.service.outlets.mqtt import wis2
from nrt.service.outlets.readout import DaemonView
from nrt.text import printable

if TYPE_CHECKING:
    import aiomqtt

log = structlog.get_logger()

FIRST_RETRY = 0.5
LAST_RETRY = 10.0
_CURSOR = "mqtt_cursor"
_BATCH = 50
_ANSWER_LIMIT = 10.0
# Also bounds a TLS handshake, whose thread the daemon's exit has to wait for.
_KEEPALIVE = 5


def check_installed() -> None:
    if not importlib.util.find_spec("aiomqtt"):
        raise SettingsError("mqtt.host is set, but the MQTT extra is missing; in the checkout: pip install '.[mqtt]'")


async def relay(view: DaemonView, base_url: str) -> NoReturn:
    await _Relay(view, view.settings.public_url.rstrip("/") or _reachable(base_url)).run()


def _reachable(base_url: str) -> str:
    url = URL(base_url)
    return str(url.with_host(socket.gethostname())) if url.host in ("0.0.0.0", "::") else base_url


class _Relay:
    def __init__(self, view: DaemonView, base_url: str) -> None:
        self._view = view
        self._broker = view.settings.mqtt
        self._base_url = base_url
        self._log = log.bind(broker=f"{self._broker.host}:{self._broker.port}")
        self._sent = self._saved = int(database.recall(view.db, _CURSOR, 0))
        self._delay = FIRST_RETRY
        self._fault = ""
        self._connected = Gauge("nrt_mqtt_connected", "1 while the MQTT broker is connected.", registry=view.registry)
        lag = Gauge("nrt_mqtt_lag_events", "Feed events that the MQTT broker has yet to take.", registry=view.registry)
        lag.set_function(lambda: feed.last_seq(view.db) - self._sent)

    async def run(self) -> NoReturn:
        while True:
            # aiomqtt can turn a cancellation into an error of its own, so a session has its own task.
            session = asyncio.create_task(self._session())
            try:
                await asyncio.wait([session])
            finally:
                session.cancel()
                await asyncio.wait([session], timeout=1)
            await asyncio.sleep(self._delay)
            self._delay = min(2 * self._delay, LAST_RETRY)

    async def _session(self) -> None:
        try:
            async with asyncio.timeout(_ANSWER_LIMIT) as connecting, self._client() as client:
                connecting.reschedule(None)
                self._log.info("MQTT broker connected")
                self._connected.set(1)
                await self._publish_until_lost(client)
        except Exception as error:
            cause = printable(str(error.__cause__ or error)) or f"no answer within {_ANSWER_LIMIT:g} s"
            if cause != self._fault:
                self._log.warning("MQTT broker unavailable; events wait in the ledger", cause=cause)
            self._fault = cause
        finally:
            self._connected.set(0)
            self._save_cursor()

    def _client(self) -> "aiomqtt.Client":
        import aiomqtt

        return aiomqtt.Client(
            self._broker.host,
            self._broker.port,
            username=self._broker.username or None,
            password=self._broker.password.get_secret_value() or None,
            tls_context=ssl.create_default_context() if self._broker.tls else None,
            # Its own limits use asyncio.wait_for, which on Python 3.11 can swallow a cancellation.
            timeout=math.inf,
            keepalive=_KEEPALIVE,
        )

    async def _publish_until_lost(self, client: "aiomqtt.Client") -> None:
        # Nothing is subscribed to, so this only ever ends with the connection's error.
        watches = asyncio.ensure_future(anext(client.messages)), asyncio.create_task(self._publish(client))
        try:
            ended, _ = await asyncio.wait(watches, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for watch in watches:
                watch.cancel()
            await asyncio.gather(*watches, return_exceptions=True)
        ended.pop().result()

    async def _publish(self, client: "aiomqtt.Client") -> NoReturn:
        db, topic = self._view.db, self._broker.topic
        while True:
            rows = feed.after(db, self._sent, _BATCH)
            for row in rows:
                async with asyncio.timeout(_ANSWER_LIMIT):
                    await client.publish(topic, wis2.notification(db, row, self._base_url, topic), qos=1)
                self._sent = row["seq"]
            self._save_cursor()
            self._delay, self._fault = FIRST_RETRY, ""
            if not rows:
                await self._view.announced.wait(LAST_RETRY)

    def _save_cursor(self) -> None:
        """A full disk does not stop the messages: at worst a restart repeats some."""
        if self._saved != self._sent:
            with contextlib.suppress(sqlite3.Error):
                database.remember(self._view.db, _CURSOR, self._sent)
                self._saved = self._sent

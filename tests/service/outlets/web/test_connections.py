import contextlib
import resource
import socket

from nrt.service.outlets.web import connections
from tests.service.outlets.web.support import Site, wait_until
from tests.service.support import announced, scarab


def hold_open(stack, url, path, count):
    """Consumers that ask, or with no path do not, and then neither read nor leave."""
    clients = [stack.enter_context(socket.socket()) for _ in range(count)]
    for client in clients:
        client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        client.connect(("127.0.0.1", int(url.rpartition(":")[2])))
        client.sendall(f"GET {path} HTTP/1.1\r\nHost: test\r\n\r\n".encode() if path else b"")
    return clients


def test_products_and_health_come_while_300_streams_want_256_descriptors(rig, tmp_path):
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, limits[1]))
    try:
        daemon = rig.launch()
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    daemon.wait_until_ready()
    with contextlib.ExitStack() as stack:
        clients = hold_open(stack, daemon.url, "/feed/stream", 300)
        rig.drop(scarab(tmp_path, 11900.1, 11900.15))
        rig.wait_for("products", lambda: announced(rig))
        assert rig.is_healthy()
        assert rig.metric("nrt_feed_streams") == daemon.logged(connections.LOWERED)[0]["max_streams"] > 50
        assert b"too many streams" in stack.enter_context(clients[-1].makefile("rb")).read()
    assert len(daemon.log_lines()) < 30


def test_neither_stalled_downloads_nor_silent_connections_keep_health_from_being_answered(tmp_path, monkeypatch):
    monkeypatch.setattr(resource, "getrlimit", lambda _: (128, 128))
    monkeypatch.setattr(connections, "_IDLE_GRACE", 0.2)
    with Site(tmp_path) as site, contextlib.ExitStack() as stack:
        href = "/products/" + site.publish("big", bytes(2**24))
        statuses = [client.recv(12)[-3:] for client in hold_open(stack, site.url, href, 30)]
        assert 5 <= statuses.count(b"200") == 30 - statuses.count(b"503") <= 10
        hold_open(stack, site.url, "", 20)
        assert site.get("/healthz").ok
        stack.close()
        wait_until(lambda: site.get(href).ok)

"""`isopleth bridge` as a user runs it, over TCP and in real time. Every wait is for a condition."""

import logging
import socket
import time
from contextlib import closing, suppress

import pytest
import shapely

from isopleth.client.bridge import open_vehicle
from isopleth.errors import IsoplethError
from tests.bridge.rig import HOME, at, slope
from tests.support.data import geojson
from tests.support.processes import Process, Server
from tests.support.services import HANG_SECONDS, free_port, wait_until


class SerialServer:
    """Puts a boat on a TCP port. The boat lives only while a test waits."""

    def __init__(self, boat):
        self.boat, self._peer, self._now = boat, None, 0.0
        self._listener = socket.create_server(("127.0.0.1", free_port()))
        self._listener.setblocking(False)
        self.address = f"tcp:127.0.0.1:{self._listener.getsockname()[1]}"

    def until(self, condition):
        deadline = time.monotonic() + HANG_SECONDS
        while not condition():
            assert time.monotonic() < deadline
            with suppress(BlockingIOError):
                self._peer = self._listener.accept()[0]
                self._peer.settimeout(0.05)
            self._now += 0.1
            packets = self.boat.advance(self._now)
            if self._peer:
                with suppress(OSError):
                    self._peer.sendall(b"".join(packets))
                    self.boat.deliver(self._peer.recv(65_536))
            else:
                time.sleep(0.05)

    def drop(self):
        self._peer.close()
        self._peer = None

    def close(self):
        if self._peer:
            self.drop()
        self._listener.close()


@pytest.mark.slow
def test_it_samples_reopens_a_dropped_link_quietly_and_holds_the_boat_when_stopped(make_boat, tmp_path):
    area = shapely.Polygon([at(-100, -100), at(900, -100), at(900, 900), at(-100, 900)])
    with Server(tmp_path) as server, closing(SerialServer(boat := make_boat())) as port:
        mission = server.api.mission(
            {"name": "lawnmower", "spacing": 300}, crs="EPSG:4326", area=geojson(area)
        )
        robot = server.api.robot(mission, home=HOME, range=20_000, sample_spacing=2)
        server.api.post(f"{mission}/start")
        with Process(tmp_path, "bridge", port.address, "--url", server.url, "--token", robot.token) as bridge:
            port.until(lambda: "ok   Fix" in bridge.log.read_text() and boat.arm() and boat.select("AUTO"))
            port.until(lambda: boat.speed > 1.5 and server.api.rows(mission))
            port.drop()
            port.until(lambda: "is open again" in bridge.log.read_text())
            port.until(lambda: boat.mode == "GUIDED")

            bridge.process.terminate()
            port.until(lambda: bridge.process.poll() is not None)
            assert (bridge.process.poll(), boat.mode) == (0, "LOITER")
            said = bridge.log.read_text()
        assert "WATER_DEPTH feeds depth" in said
        assert len(said.splitlines()) < 60
        errors = [float(r["depth"]) - slope((float(r["x"]), float(r["y"]))) for r in server.api.rows(mission)]
        assert max(map(abs, errors)) < 0.3


def test_a_tcp_link_is_tried_again_at_a_steady_pace_and_also_when_it_only_goes_silent(caplog):
    caplog.set_level(logging.INFO)
    port = free_port()
    with socket.create_server(("127.0.0.1", port)) as listener:
        wire = open_vehicle(f"tcp:127.0.0.1:{port}")
        listener.accept()[0].close()
    wait_until(lambda: wire.read(0) or not wire.is_open)
    for tenth in range(600):
        wire.write(b"lost")
        assert wire.read(tenth / 10) == b""
    with socket.create_server(("127.0.0.1", port)) as listener, closing(wire):
        wire.read(70)
        with listener.accept()[0] as peer:
            peer.sendall(b"hello")
            assert wait_until(lambda: wire.read(70)) == b"hello"
            assert len(caplog.messages) == 2
            wire.read(90)
            assert not wire.is_open


@pytest.mark.parametrize("address", ["tcp:127.0.0.1", "udpin:127.0.0.1", "no-such-serial-port"])
def test_an_address_that_cannot_be_opened_is_named(address):
    with pytest.raises(IsoplethError, match=f"Cannot open '{address}'"):
        open_vehicle(address)

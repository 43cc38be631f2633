import math

import pytest
import shapely

from isopleth.client.mavlink import VehicleState, mavlink, mavutil
from tests.client.autopilot import AUTO, LOITER, MANUAL, Autopilot
from tests.support.data import ON_EARTH, geojson, shared
from tests.support.processes import Process, Server
from tests.support.services import free_port, wait_until


@pytest.mark.slow
def test_a_vehicle_that_drops_messages_surveys_holds_yields_and_returns(tmp_path):
    port, home = free_port(), [10.0007, 50.0005]
    with Server(tmp_path) as server, Autopilot(port, home, loss=0.12) as vehicle:
        api = server.api
        mission = api.mission({"name": "lawnmower", "spacing": 150}, crs="EPSG:4326", area=geojson(ON_EARTH))
        boat = api.robot(mission, home=home, range=60_000, speed=900)
        api.post(f"{mission}/start")

        def round_trip():
            """Wait until a new charge has gone from the vehicle, through the bridge, to the server."""
            vehicle.battery -= 1
            wait_until(lambda: boat.view()["battery"] == vehicle.battery / 100, what="the new charge")

        with Process(
            tmp_path,
            "bridge",
            f"udpin:127.0.0.1:{port}",
            "--url",
            server.url,
            "--token",
            boat.token,
            "--sensor",
            "Sonar=depth",
        ):
            wait_until(lambda: vehicle.stored[0], what="the upload")
            assert {item.command for item in vehicle.stored[1]} == {5001, 5002}
            assert (vehicle.mode, vehicle.position) == (MANUAL, home)

            vehicle.legs_left, vehicle.is_armed, vehicle.mode = 12, True, AUTO
            wait_until(lambda: len(api.rows(mission)) >= 3, what="samples")
            boat.command("hold")
            wait_until(lambda: vehicle.mode == LOITER, what="the hold")
            wait_until(lambda: boat.view()["route"]["acknowledged"]["mode"] == "hold", what="its echo")

            vehicle.mode = MANUAL  # The pilot takes over.
            round_trip()
            sent = len(vehicle.commands)
            boat.command("return")
            # One report fetches the order, and the next shows that the bridge has it. Between two more, it steers.
            for _ in range(4):
                round_trip()
            assert mavlink.MAV_CMD_DO_SET_MODE not in vehicle.commands[sent:]
            assert (vehicle.mode, boat.view()["route"]["acknowledged"]["mode"]) == (MANUAL, "hold")
            vehicle.legs_left, vehicle.mode = math.inf, AUTO
            wait_until(lambda: vehicle.position == pytest.approx(home, abs=1e-6), what="the return")

        rows = api.rows(mission)
        assert ({row["depth"] for row in rows}, boat.view()["battery"]) == ({"7.25"}, 0.95)
        assert ON_EARTH.covers(shapely.MultiPoint([(float(row["x"]), float(row["y"])) for row in rows]))
        assert mavlink.MAV_CMD_COMPONENT_ARM_DISARM not in vehicle.commands


def test_a_real_log():
    log, state = (
        mavutil.mavlink_connection(str(next(shared("log_mavlink_tlog").glob("*.tlog")))),
        VehicleState(),
    )
    while message := log.recv_match():
        state.take(message, 0)
    log.close()
    assert (state.autopilot, state.kind) == (mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA, mavlink.MAV_TYPE_SUBMARINE)
    assert state.position == pytest.approx((-124.631, 48.386), abs=1e-3)
    assert (state.values["PilotGain"][0], state.is_armed) == (0.5, False)

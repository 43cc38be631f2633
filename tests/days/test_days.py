from unittest import mock

import pytest
import shapely

from isopleth.missions.core import belief, clearance
from isopleth.missions.operate import deliveries
from isopleth.simulation import hull
from tests.days.draw import draw_day
from tests.days.voyage import open_harbour, voyage_of

# The quickest to play of the first sixty. The benchmark plays the long ones too.
QUICK = [0, 7, 9, 13, 17, 26, 31, 32, 39, 45, 46, 50, 51, 52]
# Days that once broke a promise, by what went wrong. `python -m benchmarks.days` finds more.
FOUND = {
    "a ride in a car counted as driving": 2,
    "a boat took withheld orders for the end of its day": 3,
    "a stop given up from just over a cell away counted as made": 34,
    "a sag at launch was taken for a thirsty battery": 88,
    "an outage was taken for a standstill, and stops were left that an idle boat could make": 140,
    "iMASP crashed where every cell in reach had been read": 23,
    "the odometer counted the way to each waypoint that a boat turned short of, and back": 113,
    "a sample without a position was put at a wild fix": 165,
    "a transect's lane stayed with a boat that was out of range": 433,
    "likewise, with three boats": 326,
    "a slight sag counted as drain each time that a boat set off": 149,
    "a boat with no room to swerve round another drove straight at it": 222,
    "a ride in a car was taken for a current": 292,
    "a plan that left a boat with a new battery at home won by turning less": 359,
    "a new battery reopened the mission just as the boats switched off": 447,
    "a boat went home, since it had lost the range for its one stop while that was planned": 494,
}


@pytest.fixture(scope="module")
def api():
    with open_harbour() as api:
        yield api


def broken_promises(day, api):
    with voyage_of(day, api) as voyage:
        voyage.play()
    return voyage.broken


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*QUICK, *FOUND.values()], ids=[*map(str, QUICK), *FOUND])
def test_the_promises_hold_for_a_day(seed, api):
    assert broken_promises(draw_day(seed), api) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sabotage", "seed", "promise"),
    [
        (
            mock.patch.object(hull.Hull, "_believed", property(lambda boat: complex(*boat.position) + 40)),
            35,
            "land",
        ),
        (mock.patch.object(deliveries.Delivery, "untimeliness", return_value=None), 9, "record"),
        (mock.patch.object(clearance, "needed", return_value=0), 35, "leg"),
        (
            mock.patch.object(
                belief, "range_left", lambda robot: max(0, robot.spec.range - 2 * robot.travelled)
            ),
            9,
            "unused",
        ),
    ],
)
def test_the_checks_notice_a_broken_server_or_boat(sabotage, seed, promise, api):
    with sabotage:
        assert any(text.startswith(promise) for text in broken_promises(draw_day(seed), api))


def test_a_straight_shore_once_crashed_the_search_for_closed_channels(api):
    with voyage_of(draw_day(271), api) as voyage:
        channels = voyage.frame.to_metres(api.get(voyage.mission)["closed_channels"])
        assert shapely.intersects_xy(voyage.water, *channels.T).tolist() == [True, True]

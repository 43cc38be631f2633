"""What replanning costs a boat in time. benchmarks/bridge.py prints the same measure."""

import itertools

import numpy as np

from tests.bridge.rig import STEP

LEG = 30.0  # metres
_PLANNED = 20  # stops in each plan
_STANDING = 0.25  # share of the cruising speed
_TURNS = [(0, 1), (0, 1), (1, 0), (0, -1), (0, -1), (1, 0)]


def share_of_time_lost(rig, stops):
    """Drive a zigzag, and replace all but the next waypoint at every stop, as an adaptive survey does.

    Returns the share of the time from the first stop to the last in which the boat was out of GUIDED, or standing.
    """
    server = rig.server
    server.water = server.water.buffer(LEG * (stops + _PLANNED), join_style="mitre")
    route = LEG * np.cumsum(list(itertools.islice(itertools.cycle(_TURNS), stops + _PLANNED + 1)), axis=0)
    server.order("survey", route[:_PLANNED].tolist())
    rig.launch()
    rig.until(lambda: server.reached)
    modes, since, done = [], len(rig.speeds), 0
    while len(server.reached) < stops:
        if done != len(server.reached):
            done = len(server.reached)
            server.order("survey", (route[done + 1 : done + _PLANNED] + done % 2).tolist(), keep=1)
        rig.step()
        modes.append(rig.boat.mode)
        assert len(modes) * STEP < 60 * stops, "the boat is stuck"
    speeds = np.array(rig.speeds[since:])
    return float(np.mean((np.array(modes) != "GUIDED") | (speeds < _STANDING * np.quantile(speeds, 0.9))))

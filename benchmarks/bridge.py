"""The share of its time that a boat loses to replanning, on ArduPilot's simulator, as the link gets worse."""

import logging
import os
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np

from benchmarks.common import table
from tests.bridge import ardupilot
from tests.bridge.replans import LEG, share_of_time_lost
from tests.bridge.rig import HOME, PREPARED, Orderly, Rig, slope

STOPS = 25
LINKS = [
    (0.0, 0.0),
    (0.2, 0.0),
    (0.4, 0.0),
    (0.4, 0.1),
    (0.4, 0.3),
]  # seconds of round trip, share lost each way


def measure(program: str, round_trip: float, loss: float) -> list[object]:
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(
            ardupilot.ArduPilotBoat(
                HOME, PREPARED, lambda at: 10 + slope(at) / 4, Path(folder) / "boat", program
            )
        ) as boat,
        closing(Rig(boat, Orderly(), round_trip=round_trip, loss=loss)) as rig,
    ):
        lost = share_of_time_lost(rig, STOPS)
        times = np.array([sample["time"][:-6] for sample in rig.server.samples], dtype="datetime64[ms]")
        per_leg = float(np.mean(np.diff(times)) / np.timedelta64(1, "s"))
    return [f"{1000 * round_trip:.0f} ms", f"{loss:.0%}", f"{lost:.1%}", f"{per_leg:.1f}"]


def main() -> None:
    if not os.environ.get(ardupilot.VARIABLE):
        sys.exit(f"Set {ardupilot.VARIABLE} to ArduPilot's `ardurover` simulator.")
    logging.disable(logging.WARNING)
    program = ardupilot.program()
    header = ["Round trip", "Packets lost", "Time standing or loitering", f"Seconds for a leg of {LEG:g} m"]
    table(f"A replan at each of {STOPS} stops", header, (measure(program, *link) for link in LINKS))


if __name__ == "__main__":
    main()

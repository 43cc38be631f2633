import itertools
from contextlib import ExitStack, closing

import pytest

from tests.bridge import ardupilot
from tests.bridge.rig import HOME, PREPARED, Orderly, Rig, slope
from tests.bridge.scripted import ScriptedBoat


@pytest.fixture(params=["scripted", "ardupilot"])
def make_boat(request, tmp_path):
    """A test that takes this runs twice: on the scripted boat, and on the real autopilot if it is here."""
    program, numbers = request.param == "ardupilot" and ardupilot.program(), itertools.count()

    def make(home=HOME, parameters=PREPARED, bed=slope):
        if program:
            boat = ardupilot.ArduPilotBoat(home, parameters, bed, tmp_path / f"boat-{next(numbers)}", program)
        else:
            boat = ScriptedBoat(home, parameters, bed)
        return stack.enter_context(closing(boat))

    with ExitStack() as stack:
        yield make


@pytest.fixture
def make_rig():
    with ExitStack() as stack:
        yield lambda boat, server=None, **options: stack.enter_context(
            closing(Rig(boat, server or Orderly(), **options))
        )


@pytest.fixture
def rig(make_rig, make_boat):
    return make_rig(make_boat())

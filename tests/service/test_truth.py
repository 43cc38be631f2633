import numpy as np

from isopleth.missions.core import truth
from tests.support.api import depth


def test_starting_a_simulation_leaves_its_field_to_a_job(api, mission):
    places = np.random.default_rng(0).uniform(10, [290, 590], (40, 2))
    table = "x,y,depth\n" + "".join(f"{x},{y},{depth((x, y))}\n" for x, y in places)
    api.ok("POST", f"{mission}/imports", content=table.encode())
    api.robot(mission, simulator={})
    api.work()

    def state():
        with api.station.reading(mission.rpartition("/")[2]) as survey:
            return truth.is_awaited(survey), truth.load(survey, "depth")

    assert api.post(f"{mission}/start")["truth"] == {}
    assert state() == (True, None)
    api.work("truth")
    is_awaited, field = state()
    assert not is_awaited
    assert api.get(mission)["truth"] == {"depth": "drawn from the earlier samples"}
    assert np.abs(field.at(places) - [depth(place) for place in places]).mean() < 0.3

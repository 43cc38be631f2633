import json
import math
from xml.etree import ElementTree

import pytest

from tests.support.bench import ON_SQLITE_ONLY

pytestmark = ON_SQLITE_ONLY
RING = [[10, 50], [10.01, 50], [10.01, 50.01], [10, 50.01], [10, 50]]


def send(api, method, path, body):
    headers = api.headers | {"Content-Type": "application/json"}
    return api.http.request(method, f"/api/v1{path}", content=json.dumps(body), headers=headers)


@pytest.mark.parametrize("height", [math.nan, math.inf, 12.5])
def test_an_outlines_heights_do_no_harm(api, height):
    area = {"type": "Polygon", "coordinates": [[[*corner, height] for corner in RING]]}
    made = send(
        api,
        "POST",
        "/missions",
        {"name": "Bay", "area": area, "variables": [{"name": "depth"}], "cell_size": 100},
    )
    assert [corner[:2] for corner in made.json()["area"]["coordinates"][0]] == RING
    mission = f"/missions/{made.json()['id']}"
    zone = {"type": "MultiPolygon", "coordinates": [[[[x + 0.009, y, height] for x, y in RING]]]}
    assert send(api, "POST", f"{mission}/zones", {"geometry": zone}).status_code == 201
    assert send(api, "PATCH", mission, {"area": area}).status_code == 200
    assert send(api, "POST", "/outlines", area).status_code == 200
    flat = {"type": "Polygon", "coordinates": [[[math.nan, 50], *RING]]}
    assert send(api, "PATCH", mission, {"area": flat}).status_code == 422


@pytest.mark.parametrize("kind", ["kml", "gpx"])
def test_a_name_that_xml_cannot_hold_spoils_no_route(api, kind):
    area = {"type": "Polygon", "coordinates": [RING]}
    mission = api.mission(name="Bay \uffff <&>", crs="EPSG:4326", area=area, cell_size=100)
    boat = api.robot(mission, "\ufffeboat", home=(10.005, 50.005))
    api.start(mission)
    root = ElementTree.fromstring(api.get(f"/robots/{boat.id}/route.{kind}", raw=True))
    assert root.find(".//{*}name").text == "Bay \ufffd <&>: \ufffdboat"

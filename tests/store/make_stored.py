"""Writes a small database and archive of the present format, for every later version to open.

python -m tests.store.make_stored format-0002
"""

import gzip
import sys
import tempfile
from pathlib import Path

import shapely

from isopleth.store.backup import back_up
from tests.support.bench import open_bench
from tests.support.data import geojson


def main(name):
    target = Path(__file__).with_name("stored")
    target.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, open_bench(None, data_dir=folder) as api:
        api.post("/users", {"name": "operator", "role": "operator", "password": "stored password"})
        mission = api.mission("adaptive", cell_size=60)
        api.ok("PUT", f"{mission}/truth/generated", json={"kind": "bloom"})
        api.ok("POST", f"{mission}/imports", content=b"x,y,depth\n10,20,5.5\n900,40,9.25\n")
        api.post(f"{mission}/zones", {"geometry": geojson(shapely.box(850, 450, 950, 550))})
        boats = [api.robot(mission, name) for name in ("first", "second")]
        api.start(mission, *boats)
        for boat in boats * 6:
            boat.step()
        boats[0].report(samples=[boats[0].sample(particles=[[40, 40, 1], [45, 40, 3]])])
        api.ok("PUT", f"{mission}/samples/3/flag", json={})
        boats[1].command("hold")
        api.later(mission, 40)
        api.work()
        back_up(api.station.database, backup := Path(folder) / "backup.db")
        (target / f"{name}.db.gz").write_bytes(gzip.compress(backup.read_bytes()))
        (target / f"{name}.zip").write_bytes(api.get(f"{mission}/archive.zip"))
        (target / f"{name}.csv").write_bytes(api.get(f"{mission}/samples.csv"))


if __name__ == "__main__":
    main(sys.argv[1])

"""Writes a database with a mission in mid-survey for each strategy, for every later version to carry on with.

python -m tests.store.make_running format-0002
"""

import gzip
import sys
import tempfile
from pathlib import Path

from isopleth.planning import STRATEGIES
from isopleth.store.backup import back_up
from tests.support.bench import open_bench

SETTINGS = {
    "adaptive": {"iterations": 2},
    "cluster": {"threshold": 10.5, "size": 8},
    **{name: {"size": 16} for name in ("random", "systematic", "stratified")},
    "imasp": {"policy": "urtdp", "seconds": 0.05, "horizon": 3, "step": 150},
    "transect": {"columns": 10, "rows": 3},
}


def main(name):
    with tempfile.TemporaryDirectory() as folder, open_bench(None, data_dir=folder) as api:
        for strategy in STRATEGIES:
            choice = {"name": strategy} | SETTINGS.get(strategy, {})
            mission = api.mission(choice, name=strategy, cell_size=125)
            boats = [api.robot(mission, boat, range=3000) for boat in ("first", "second")]
            api.start(mission, *boats)
            for boat in boats * 3:
                boat.step()
                api.work("plan")
            boats[1].command("hold")
        mission = api.mission(name="awaiting approval", cell_size=125, approval=True)
        api.start(mission, api.robot(mission))
        api.post(f"{mission}/preview")
        api.post(f"{mission}/studies", {"strategies": [{"name": "lawnmower"}], "runs": 2})
        api.work()
        back_up(api.station.database, backup := Path(folder) / "backup.db")
        target = Path(__file__).with_name("running") / f"{name}.db.gz"
        target.write_bytes(gzip.compress(backup.read_bytes()))


if __name__ == "__main__":
    main(sys.argv[1])

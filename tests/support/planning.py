"""Situations and virtual missions in a line or two."""

import numpy as np

from isopleth.estimation import Readings
from isopleth.estimation.selection import prior_model
from isopleth.planning import RobotState, Situation, make_strategy
from isopleth.simulation.fields import generate_field
from isopleth.simulation.mission import Rig, VirtualMission
from isopleth.space import Area, Site
from tests.support.data import LAKE

SITE = Site.lay_out(Area(LAKE), 25)


def robot(name="boat", home=(50, 50), reach=4000, **more):
    return RobotState(
        name, **{"position": home, "home": home, "speed": 1.5, "range": reach, "range_left": reach} | more
    )


def situation(robots, site=SITE, readings=None, **more):
    readings = readings or Readings([], [])
    return Situation(
        site,
        readings,
        more.pop("model", prior_model(readings, site.extent)),
        robots,
        np.random.default_rng(0),
        **more,
    )


def fly(name, robots, site=SITE, truth=None, seed=0, model=None, **settings):
    truth = truth or generate_field(site, "bloom", np.random.default_rng(seed))
    return VirtualMission(
        site, make_strategy(name, settings), [Rig(state) for state in robots], truth, seed, model=model
    ).fly()

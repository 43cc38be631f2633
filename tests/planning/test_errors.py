"""Whole missions, judged by the error that they leave, and studies in which some runs go wrong."""

import os
from dataclasses import replace

import numpy as np
import pytest
import shapely

from isopleth.errors import IsoplethError
from isopleth.estimation import ModelSettings, Variogram
from isopleth.planning import STRATEGIES
from isopleth.simulation.fields import TrueField
from isopleth.simulation.mission import Rig
from isopleth.simulation.study import Entry, Study, run_one, run_study
from isopleth.simulation.verdict import judge
from isopleth.space import Area, Site
from tests.support.planning import robot

SQUARE = Site.lay_out(Area(shapely.box(0, 0, 600, 600)), 15)
STATED = ModelSettings(variogram=Variogram(family="matern", partial_sill=16, range=70, nugget=0.01))


def errors(name, fields, rig, goal="map", seeds=3, **settings):
    study = Study(SQUARE, [rig], [], fields, goal, model=STATED)
    runs = [run_one(study, Entry(name, name, settings), run, checkpoints=1) for run in range(seeds)]
    return np.mean([(run.error, len(run.samples), run.distance) for run in runs], axis=0)


@pytest.mark.slow
@pytest.mark.parametrize("spacing", [None, 20])
def test_at_equal_range_the_informed_lawnmower_is_no_worse_and_uses_its_range(spacing):
    rig = Rig(robot(reach=4500, sample_spacing=spacing))
    informed, plain = (
        errors(name, "smooth", rig, "threshold", 5) for name in ("informed-lawnmower", "lawnmower")
    )
    assert informed[0] < 1.1 * plain[0]
    assert informed[2] > 0.95 * 4500


@pytest.mark.slow
def test_with_as_many_samples_the_informed_lawnmower_is_better():
    rig, pattern = Rig(robot(reach=40_000)), {"spacing": 120, "sample_spacing": 30}
    informed, plain = (
        errors(n, "smooth", rig, "threshold", **pattern) for n in ("informed-lawnmower", "lawnmower")
    )
    assert informed[1] == plain[1]
    assert informed[0] < 0.8 * plain[0]


@pytest.mark.slow
def test_treatments_of_noise_differ_in_a_rehearsal_and_allowing_for_it_is_better():
    rig = Rig(robot(reach=6000), sensor_noise=2, position_noise=15)
    entries = [Entry(each, "lawnmower", {"treatment": each}) for each in ("PBMB", "PBMU", "PUMB", "PUMU")]
    runs = run_study(Study(SQUARE, [rig], entries, "smooth", runs=1, model=STATED), workers=1)
    assert len({str(run.samples) for run in runs}) == 1
    assert len({run.rmse for run in runs}) == 4
    assert runs[3].rmse < 0.8 * runs[0].rmse
    assert runs[0].coverage < 0.6 < 0.8 < runs[3].coverage


def test_a_rehearsal_ends_on_the_budget_of_samples():
    study = Study(SQUARE, [Rig(robot(reach=9000))], [], "smooth", model=STATED, most_samples=7)
    run = run_one(study, Entry("a", "lawnmower"), 0, checkpoints=1)
    assert len(run.samples) == 7
    assert run.paths[0][-1] == (50, 50)


@pytest.mark.parametrize("name", STRATEGIES)
def test_every_setting_and_choice_has_a_plain_name_and_help(name):
    for setting, field in STRATEGIES[name].settings_type.model_fields.items():
        schema = STRATEGIES[name].settings_type.model_json_schema()["properties"][setting]
        assert field.title, setting
        assert field.description.endswith("."), setting
        assert set(map(str, schema.get("enum", []))) == set(schema.get("labels", [])), setting


class Treacherous(TrueField):
    """Spoils any mission that reads it in the far corner."""

    def at(self, points):
        if np.ndim(points) == 1 and min(points) > 400:
            self.fail()
        return super().at(points)

    def fail(self):
        raise ZeroDivisionError("a bad corner")


class Lethal(Treacherous):
    def fail(self):
        os._exit(1)


def study_on(kind, *entries):
    field = kind(SQUARE.grid, SQUARE.grid.centres()[:, 0].reshape(SQUARE.grid.shape))
    return Study(SQUARE, [Rig(robot(reach=3000))], entries, field, runs=2, model=STATED)


NEAR, ALL_OVER = Entry("near", "revisit", {"stops": [[99, 99], [199, 99]]}), Entry("all over", "lawnmower")


@pytest.mark.parametrize(("kind", "cause"), [(Treacherous, "a bad corner"), (Lethal, "Its process ended")])
def test_a_run_that_fails_loses_no_other(kind, cause):
    failures = []
    runs = run_study(study_on(kind, ALL_OVER, NEAR), workers=2, failed=failures.append)
    assert [run.strategy for run in runs] == ["near", "near"]
    (sentence,) = judge(runs, "map", failures).failures
    assert sentence.startswith("all over failed in 2 runs")
    assert cause in sentence


def test_if_every_run_fails_the_study_says_why():
    with pytest.raises(IsoplethError, match=r"Every run failed.*a bad corner"):
        run_study(study_on(Treacherous, ALL_OVER), workers=1)


def test_strategies_are_compared_only_on_the_fields_that_all_of_them_finished():
    (run,) = run_study(replace(study_on(TrueField, NEAR), runs=1), workers=1)

    def like(strategy, number, error):
        curve = [point.model_copy(update={"error": error}) for point in run.curve]
        return run.model_copy(update={"strategy": strategy, "run": number, "error": error, "curve": curve})

    # The field of run 1 is the hard one, and b, which is worse, failed on it.
    runs = [like("a", 0, 1), like("a", 1, 50), like("a", 2, 1), like("b", 0, 2), like("b", 2, 2)]
    assert [(each.strategy, each.error.value) for each in judge(runs, "map").standings] == [
        ("a", 1),
        ("b", 2),
    ]

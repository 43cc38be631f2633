"""Small made-up files as instruments and ground stations write them, each with its right result.

A case must give everything under `right`. Where the file is truly ambiguous it may instead be refused in words that
match `or_refusal`. Some warning must match `warning`.
"""

import csv
import json
import re
from datetime import datetime
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent / "awkward"
CASES = json.loads((FOLDER / "cases.json").read_text(encoding="utf-8"))


def assert_inspection(found, right):
    tolerance = right.get("tolerance", 1e-3)
    for key, wanted in right.items():
        if key == "variables":
            for figures in wanted.values():
                candidates = [{name: each[name] for name in figures} for each in found[key].values()]
                assert pytest.approx(figures, rel=tolerance) in candidates
        elif key == "times" and wanted:
            assert list(map(datetime.fromisoformat, found[key])) == list(map(datetime.fromisoformat, wanted))
        elif key in ("bounds", "area_m2"):
            assert found[key] == pytest.approx(
                wanted, **{"abs": 1e-5} if key == "bounds" else {"rel": tolerance}
            )
        elif key != "tolerance":
            assert found[key] == wanted


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(case, id=case["file"], marks=[pytest.mark.slow] * ("study" in case["command"]))
        for case in CASES
    ],
)
def test_an_awkward_file_is_read_right_or_refused_for_its_true_fault(case, command, monkeypatch):
    monkeypatch.chdir(FOLDER)
    outcome = command(*case["command"])
    if outcome.failed or "right" not in case:
        assert outcome.failed
        assert re.search(case.get("or_refusal", "(?!)"), outcome.said, re.IGNORECASE), outcome.said
    elif case["command"][0] == "inspect":
        found = json.loads(outcome.out)
        assert_inspection(found, case["right"])
        assert re.search(case.get("warning", ""), "\n".join(found["warnings"]), re.IGNORECASE)
    elif case["command"][0] == "map":
        means = [float(row["mean"]) for row in csv.DictReader(outcome.out.splitlines())]
        assert means == pytest.approx(case["right"]["mean"], abs=0.15)
    else:
        assert "lawnmower" in outcome.out

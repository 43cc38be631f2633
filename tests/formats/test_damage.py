"""A damaged file of any format is read as far as it goes, or refused in words. It never raises anything else."""

import json
import random

import pytest

from isopleth.errors import IsoplethError
from isopleth.formats.inspection import inspect
from isopleth.formats.samples import ReadOptions
from tests.formats.damage import FILES, ROUNDS, damage


@pytest.mark.parametrize("name", FILES)
@pytest.mark.slow
def test_a_damaged_file_is_read_or_refused_in_words(name):
    for seed in range(ROUNDS):
        data = damage(FILES[name], random.Random(f"{name} {seed}"))
        try:
            said = json.dumps(
                inspect(data, ReadOptions(), "area" if "corners" in name else None),
                allow_nan=False,
                ensure_ascii=False,
            )
        except IsoplethError as error:
            said = str(error)
            assert len(said.split()) > 3, seed
        except BaseException as error:
            error.add_note(f"with seed {seed}")
            raise
        said.encode()  # as a response must

"""Runs a function of the benchmarks under the released library, taken from this repository's history."""

import hashlib
import io
import os
import pickle
import subprocess
import sys
import tarfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

RELEASE = "4c57ebd"
_ROOT = Path(__file__).parents[1]
_SCRIPT = """
import pickle, sys
work, cases = pickle.load(sys.stdin.buffer)
pickle.dump([work(**case) for case in cases], sys.stdout.buffer)
"""


def as_released(
    journal: Path, work: Callable[..., Any], cases: Sequence[dict[str, Any]], *, keep: bool = True
) -> list[Any]:
    """`work(**case)` for each case. With `keep`, results stay in the journal's folder and are not made twice.

    `work` must import, and the cases must load, under the release.
    """
    source = journal / RELEASE
    if not source.exists():
        archive = subprocess.run(
            ["git", "archive", RELEASE, "backend"], cwd=_ROOT, check=True, capture_output=True
        )
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(source, filter="data")
    paths = [journal / f"{hashlib.sha1(pickle.dumps((work, case))).hexdigest()}.pickle" for case in cases]
    if new := {path: case for path, case in zip(paths, cases, strict=True) if not (keep and path.exists())}:
        done = subprocess.run(
            [sys.executable, "-c", _SCRIPT],
            input=pickle.dumps((work, list(new.values()))),
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [source / "backend", _ROOT]))},
            stdout=subprocess.PIPE,
            check=True,
        )
        for path, result in zip(new, pickle.loads(done.stdout), strict=True):
            path.write_bytes(pickle.dumps(result))
    return [pickle.loads(path.read_bytes()) for path in paths]

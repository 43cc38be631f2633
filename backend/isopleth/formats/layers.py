"""Map layers as bytes: exactly for the database, and compactly for browsers."""

import io
import json
import struct
from collections.abc import Mapping
from typing import Any

import numpy as np

from isopleth.space import Floats

_NO_DATA = 65_535


def pack(layers: Mapping[str, Floats]) -> bytes:
    """A compressed .npz of 32-bit floats."""
    buffer = io.BytesIO()
    arrays: dict[str, Any] = {
        name: np.clip(layer, -3e38, 3e38).astype(np.float32) for name, layer in layers.items()
    }
    np.savez_compressed(buffer, **arrays)
    return buffer.getvalue()


def unpack(data: bytes) -> dict[str, Floats]:
    with np.load(io.BytesIO(data), allow_pickle=False) as archive:
        return dict(archive)


def to_frame(header: Mapping[str, Any], layers: Mapping[str, Floats]) -> bytes:
    """A 4-byte length, that much JSON, then each layer as 16-bit steps from its `low` to its `high`.

    Numbers are little-endian, rows run from the north, and 65535 means no data.
    """
    entries, bodies = [], []
    for name, layer in layers.items():
        known = np.isfinite(layer)
        values = layer[known].astype(float)
        low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
        steps = np.full(layer.shape, _NO_DATA, dtype="<u2")
        steps[known] = np.round((values - low) / (high - low or 1) * (_NO_DATA - 1))
        entries.append({"name": name, "low": low, "high": high})
        bodies.append(steps.tobytes())
    rows, columns = next(iter(layers.values())).shape
    text = json.dumps({**header, "rows": rows, "columns": columns, "layers": entries}).encode()
    text += b" " * (len(text) % 2)
    return b"".join([struct.pack("<I", len(text)), text, *bodies])

"""Every made-up file, and ways to damage it."""

import os
import re

from isopleth.formats import text
from tests.formats.made_up import outline_files, raster_files, sample_files, zipped

ROUNDS = int(os.environ.get("ISOPLETH_TEST_DAMAGE_ROUNDS", 20))
FILES = {
    f"{use} as {name}": data
    for use, files in (("samples", sample_files()), ("area", outline_files()), ("grid", raster_files()))
    for name, data in files.items()
}
_ODD_VALUES = [
    *(
        b"",
        b"0",
        b"-1",
        b"1e999",
        b"1e308",
        b"-1e300",
        b"9" * 30,
        b"NaN",
        b"null",
        b"true",
        b"[]",
        b"{}",
        b"[[]]",
    ),
    *(
        b'""',
        b'"x"',
        b'"\\ud800"',
        b'"\\u0000"',
        b'"',
        b"<",
        b"<1",
        b"\n",
        b",",
        b"\0",
        b"\xff\xff\xff\xff",
        b"\xc2\xb2",
    ),
]


def damage(data, rng):
    """As cards, cables, editors and faulty programs do it. In a zip, it is as often a member that is damaged."""
    if text.is_zip(data) and rng.random() < 0.7:
        members = text.Unpacker().unzip(data)
        name = rng.choice(list(members))
        return zipped(members | {name: damage(members[name], rng)})
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 5])):
        if not data:
            break
        # Most of a database is empty pages, where damage does nothing.
        at = max((rng.randrange(len(data)) for _ in range(20)), key=lambda at: data[at] != 0)
        span = slice(at, at + rng.choice([1, 4, 30, 300]))
        match rng.choice(["cut", "drop", "repeat", "flip", "flip", "noise", "value", "value", "value"]):
            case "cut":
                del data[at:]
            case "drop":
                del data[span]
            case "repeat":
                data[span] *= 2
            case "flip":
                data[at] ^= 1 << rng.randrange(8)
            case "noise":
                data[span] = rng.randbytes(len(data[span]))
            case "value":
                if token := re.compile(rb'"\w*"|\[[^\[\]]*\]|-?[\d.]+').search(data, at):
                    data[token.start() : token.end()] = rng.choice(_ODD_VALUES)
    return bytes(data)

"""From bytes to text, XML or JSON, and out of archives."""

import bz2
import codecs
import gzip
import io
import json
import lzma
import re
import zipfile
from collections.abc import Callable
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from isopleth.errors import IsoplethError
from isopleth.formats.account import damaged

MAX_UNZIPPED_BYTES = 500_000_000
_MAX_ZIP_MEMBERS = 2_000
_BINARY = "The file is binary, and not of a kind that Isopleth knows. Export it as CSV, GeoJSON or GeoTIFF."
_COMPRESSED: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def decode(data: bytes, warnings: list[str], encoding: str | None = None) -> str:
    """Text with \\n line ends. Only a legacy code page has to be guessed, and then a warning says so."""
    if not data.strip():
        raise IsoplethError("The file is empty.")
    if not (encoding := encoding or _marked_encoding(data)) and _is_binary(data[:10_000].decode("latin-1")):
        raise IsoplethError(_BINARY)
    try:
        text = data.decode(encoding or _guessed_encoding(data, warnings))
    except (LookupError, ValueError) as error:
        raise IsoplethError(f"The file cannot be read as text: {error}. Set its encoding.") from None
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if _is_binary(text[:10_000]):
        raise IsoplethError(_BINARY)
    if "\0" in text:
        warnings.append(
            "The file has zero bytes in it, as a logger leaves when it loses power. They were skipped."
        )
        text = text.replace("\0", "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _is_binary(head: str) -> bool:
    """Text may have a run of zero bytes in a line, but not in most lines, and not among other control characters."""
    runs = len(re.findall("\0+", head.rstrip("\0\x1a")))
    return runs > head.count("\n") / 2 or (runs > 0 and bool(re.search("[\x01-\x08\x0e-\x19]", head)))


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    if head[1::2].count(0) > len(head) / 3 and not head[::2].count(0):
        return "utf-16-le"
    if head[::2].count(0) > len(head) / 3 and not head[1::2].count(0):
        return "utf-16-be"
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']((?!utf)[\w-]+)""", head, re.IGNORECASE)
    return declared[1].decode() if declared else None


def _guessed_encoding(data: bytes, warnings: list[str]) -> str:
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        from charset_normalizer import from_bytes

        # A lone odd byte is a degree or micro sign or an accent; other scripts come in runs.
        match = from_bytes(data[:200_000]).best() if re.search(rb"[\x80-\xff]{3}", data) else None
        western = "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"
        encoding = match.encoding if match else western
        warnings.append(
            f"The file is not UTF-8 and was read as {encoding}. If names look wrong, set the encoding."
        )
        return encoding
    return "utf-8"


def parse_json(text: str) -> Any:
    """The document, or an error that says where it is broken."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise IsoplethError(f"The file is not valid JSON: {error.msg} on line {error.lineno}.") from None
    except (RecursionError, ValueError):
        raise IsoplethError("The JSON is nested too deeply, or holds an absurdly long number.") from None


def parse_xml(text: str) -> Element:
    """The root, with namespaces dropped from every tag. Entities are refused: they can name other files."""
    try:
        root: Element = ElementTree.fromstring(_mended(text))
    except ParseError as error:
        raise IsoplethError(f"The file is not valid XML: {error}.") from None
    except DefusedXmlException:
        raise IsoplethError(
            "The XML declares entities, which are not allowed. Save it without them."
        ) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _mended(xml: str) -> str:
    """Google Earth opens files with undeclared prefixes and bare ampersands, so programs write them."""
    xml = re.sub(r"^\s*<\?xml[^>]*>", "", xml)
    sections = re.split(r"(<!\[CDATA\[.*?(?:\]\]>|\Z))", xml, flags=re.DOTALL)
    sections[::2] = [re.sub(r"&(?!#?\w+;)", "&amp;", markup) for markup in sections[::2]]
    xml = "".join(sections)
    used = set(re.findall(r"[<\s]([A-Za-z]\w{0,30}):[A-Za-z]", xml)) - {"xml", "xmlns"}
    if root := re.search(r"<[A-Za-z][\w:.-]*", xml):
        declared = set(re.findall(r"xmlns:(\w+)", xml[root.end() : xml.find(">", root.end())]))
        added = "".join(f' xmlns:{prefix}="{prefix}"' for prefix in sorted(used - declared))
        return xml[: root.end()] + added + xml[root.end() :]
    return xml


def is_zip(data: bytes) -> bool:
    """By its first bytes."""
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_compressed(data: bytes) -> bool:
    """Whether this is one file, packed by gzip, bzip2 or xz."""
    return data.startswith(tuple(_COMPRESSED))


class SwellingError(IsoplethError):
    """An upload is over the limits once it is unpacked."""


class Unpacker:
    """Opens the archives of one upload, in memory. One limit holds for them all, however they are nested."""

    def __init__(self) -> None:
        self._bytes, self._members = 0, 0

    def unzip(self, data: bytes) -> dict[str, bytes]:
        """The members by name. Nothing is written to disk, so no name can reach a real path."""
        with (
            damaged("The zip archive", zipfile.BadZipFile, lzma.LZMAError, OSError),
            zipfile.ZipFile(io.BytesIO(data)) as archive,
        ):
            members = [m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename]
            if any(member.flag_bits & 1 for member in members):
                raise IsoplethError("The zip archive has a password. Unzip it first.")
            # zipfile reads no further than the declared size, so the declared sizes are a true bound.
            self._spend(sum(member.file_size for member in members), len(members))
            return {member.filename: archive.open(member).read(member.file_size) for member in members}

    def decompress(self, data: bytes) -> bytes:
        """The content of a file that `is_compressed`."""
        opener = next(opener for mark, opener in _COMPRESSED.items() if data.startswith(mark))
        pieces = []
        with damaged("The compressed file", lzma.LZMAError, OSError), opener(io.BytesIO(data)) as file:
            while piece := file.read(1 << 20):
                self._spend(len(piece), 0)
                pieces.append(piece)
        return b"".join(pieces)

    def _spend(self, size: int, members: int) -> None:
        self._bytes, self._members = self._bytes + size, self._members + members
        if self._members > _MAX_ZIP_MEMBERS or self._bytes > MAX_UNZIPPED_BYTES:
            raise SwellingError(
                f"Unzipped, the file is over the limit of {MAX_UNZIPPED_BYTES // 10**6} MB "
                f"or {_MAX_ZIP_MEMBERS:,} members."
            )

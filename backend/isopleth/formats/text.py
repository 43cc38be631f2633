"""From bytes to text, XML or JSON, and out of zip archives."""

import codecs
import io
import json
import re
import zipfile
import zlib
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from isopleth.errors import IsoplethError

MAX_UNZIPPED_BYTES = 500_000_000
_MAX_ZIP_MEMBERS = 2_000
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
    try:
        text = data.decode(encoding or _marked_encoding(data) or _guessed_encoding(data, warnings))
    except (LookupError, UnicodeDecodeError) as error:
        raise IsoplethError(f"The file cannot be read as text: {error}.") from None
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text[:10_000]:
        raise IsoplethError("The file is binary, and not of a kind that Isopleth reads.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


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
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise IsoplethError(f"The file is not valid JSON: {error.msg} on line {error.lineno}.") from None
    except (RecursionError, ValueError):
        raise IsoplethError("The JSON is nested too deeply, or holds an absurdly long number.") from None


def parse_xml(text: str) -> Element:
    """The root, with namespaces dropped from every tag. Entities are refused: they can name other files."""
    try:
        root: Element = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except ParseError as error:
        raise IsoplethError(f"The file is not valid XML: {error}.") from None
    except DefusedXmlException:
        raise IsoplethError(
            "The XML declares entities, which are not allowed. Save it without them."
        ) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def is_zip(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def unzip(data: bytes) -> dict[str, bytes]:
    """The members by name, in memory. Nothing is written to disk, so no name can reach a real path."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename]
            # zipfile reads no further than the declared size, so the declared sizes are a true bound.
            if len(members) > _MAX_ZIP_MEMBERS or sum(m.file_size for m in members) > MAX_UNZIPPED_BYTES:
                raise IsoplethError(
                    f"Unzipped, the file is over the limit of {MAX_UNZIPPED_BYTES // 10**6} MB "
                    f"or {_MAX_ZIP_MEMBERS:,} members."
                )
            return {member.filename: archive.open(member).read(member.file_size) for member in members}
    except (zipfile.BadZipFile, zlib.error, RuntimeError, NotImplementedError, EOFError) as error:
        raise IsoplethError(f"The zip archive cannot be opened: {error}.") from None

"""The one place where input is opened, unpacked and decoded."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import tarfile
import unicodedata
import zipfile
import zlib
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath
from typing import Any

from exactperc.base import limits
from exactperc.base.errors import InputError

_PACKED = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\x00": lzma.open}
_BOMS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_WINDOWS = {0xDC00 + n: bytes([n]).decode("cp1252", "ignore") or chr(n) for n in range(128, 256)}
_BROKEN = (
    OSError,
    EOFError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
    RuntimeError,
)


@dataclass(frozen=True)
class Source:
    """Decoded text, whose lines end in a newline."""

    name: str
    #: The ending of the name under any compression, in lower case.
    suffix: str
    text: str
    changes: tuple[str, ...] = ()

    @cached_property
    def lines(self) -> list[str]:
        return self.text.removesuffix("\n").split("\n")

    def error(self, line: int | None, cause: str) -> InputError:
        """An error at a line, counted from 1."""
        return InputError(f"{self.name}{'' if line is None else f', line {line}'}: {cause}")


def _bounded(stream: Any) -> Any:
    """Read to the end, in pieces, so that a small archive cannot fill the memory."""
    pieces, size = [], 0
    while piece := stream.read(1 << 24):
        limits.INPUT_BYTES.check(size := size + len(piece))
        pieces.append(piece)
    return pieces[0][:0].join(pieces) if pieces else b""


def _unpacked(opener: Any) -> bytes:
    """Measure the contents before keeping them, so that a refusal costs no memory."""
    with opener() as stream:
        pieces, size = [], 0
        while piece := stream.read(1 << 24):
            limits.INPUT_BYTES.check(size := size + len(piece))
            if size <= 1 << 27:
                pieces.append(piece)
    if size <= 1 << 27:
        return b"".join(pieces)
    with opener() as stream:
        return stream.read()


def _only_member(names: list[str], archive: str) -> str:
    files = [
        n
        for n in names
        if not re.search(r"(^|/)(\.|__MACOSX|readme|meta\.|licen[cs]e)", n.removeprefix("./"), re.I)
    ]
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise InputError(f"{archive} is a spreadsheet or office file; save it as CSV")
    konect = [n for n in files if PurePath(n).name.startswith("out.")]
    others = [n for n in files if not n.lower().endswith((".txt", ".md", ".pdf", ".html"))]
    for choice in (konect, files, others):
        if len(choice) == 1:
            return choice[0]
    raise InputError(f"{archive} holds {len(files)} data files; unpack it and name the one to read")


def _unwrapped(data: bytes, name: str, shown: str) -> tuple[bytes, str]:
    for _ in range(4):
        packed = io.BytesIO(data)
        opener = next((o for magic, o in _PACKED.items() if data.startswith(magic)), None)
        if opener is bz2.open and data[4:10] not in (b"1AY&SY", b"\x17rE8P\x90"):
            opener = None
        if opener is not None:
            data = _unpacked(lambda opener=opener, data=data: opener(io.BytesIO(data)))
            name = re.sub(r"\.(gz|bz2|xz)$", "", name, flags=re.I)
        elif data.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(packed) as archive:
                name = _only_member(
                    [i.filename for i in archive.infolist() if not i.is_dir()], shown
                )
                data = _unpacked(lambda archive=archive, name=name: archive.open(name))
        elif data[257:262] == b"ustar":
            with tarfile.open(fileobj=packed) as tar:
                name = _only_member([member.name for member in tar if member.isfile()], shown)
                limits.INPUT_BYTES.check(tar.getmember(name).size)
                data = _bounded(tar.extractfile(name))
        else:
            break
    return data, name


def _decoded(data: bytes, shown: str) -> tuple[str, tuple[str, ...]]:
    encoding = next((name for bom, name in _BOMS if data.startswith(bom)), None)
    sample = data[:2000]
    if encoding is None and sample.count(0) * 5 > len(sample):
        encoding = "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8"), ()
    except UnicodeDecodeError:
        if encoding not in (None, "utf-8-sig"):
            raise InputError(f"{shown} is not a text file, or is cut off") from None
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", sample)
    with suppress(UnicodeDecodeError, LookupError):
        if declared:
            return data.decode(declared[1].decode()), ()
    # Distinct names stay distinct in any code page, and that is all that counts. What is valid
    # UTF-8 is kept, since files are often joined from both.
    text = data.decode("utf-8", "surrogateescape").translate(_WINDOWS)
    return text, ("not all UTF-8, so the rest was read as Windows-1252",)


def open_source(where: Any) -> Source:
    """Read a path, an open file, or standard input for ``"-"``."""
    piped = isinstance(where, str) and where == "-"
    is_path = isinstance(where, str | os.PathLike) and not piped
    if is_path:
        shown = os.fspath(where)
    else:
        shown = "standard input" if piped else str(getattr(where, "name", "input"))
    try:
        if is_path:
            with open(where, "rb") as stream:
                limits.INPUT_BYTES.check(os.fstat(stream.fileno()).st_size)
                data = _bounded(stream)
        elif piped and sys.stdin is None:
            raise InputError("standard input is closed")
        else:
            data = _bounded(getattr(sys.stdin, "buffer", sys.stdin) if piped else where)
    except OSError as error:
        raise InputError(f"cannot read {shown}: {error.strerror or error}") from None
    name = shown
    changes: tuple[str, ...] = ()
    if isinstance(data, bytes):
        try:
            data, name = _unwrapped(data, name, shown)
        except _BROKEN as error:
            raise InputError(f"{shown} is a damaged or cut-off archive: {error}") from None
        if data.startswith(b"\x28\xb5\x2f\xfd"):
            raise InputError(
                f"{shown} is compressed with zstd; pipe it in: zstd -dc FILE | exactperc ... -"
            )
        data, changes = _decoded(data, shown)
    text = (
        data.replace("\ufeff", "")
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace("\r", "\n")
        .rstrip("\x1a\x00")
    )
    if re.search("[\x00-\x08]", text[:100_000]) or "\x00" in text:
        raise InputError(f"{shown} is not a text file")
    if not text or text.isspace():
        raise InputError(f"{shown} is empty")
    text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
    return Source(shown, PurePath(name).suffix.lower(), text, changes)

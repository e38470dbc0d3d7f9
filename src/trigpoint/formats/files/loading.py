"""Getting a file's bytes and lines, within stated limits."""

import hashlib
import os
import re
import stat
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path, PureWindowsPath

from trigpoint.formats.files.paths import disk_path, path_text
from trigpoint.formats.files.text import clean, clean_lines, decode
from trigpoint.model.job import Source
from trigpoint.model.numbers import BadValue

LARGEST_FILE = 2**31
LONGEST_LINE = 100_000
_CHUNK, _PIECE = 2**26, 2**16
_BEST_PACKING = 1032  # the largest ratio that deflate can reach
# The header of a gzip's part: its signature, flags, time, effort and system.
_PART = re.compile(rb"(?s)\x1f\x8b\x08[\x00-\x1f].{4}[\x00\x02\x04][\x00-\x0d\xff]")
_TRIED = 4096  # bytes that must unpack, for a header not to be chance


def load(path: str) -> bytes:
    too_large = BadValue(
        f"is larger than the limit of {LARGEST_FILE >> 30} GB", "split it into several files"
    )
    try:
        status = Path(path := disk_path(path)).stat()
        if status.st_size > LARGEST_FILE:
            raise too_large
        if stat.S_ISREG(status.st_mode):
            return Path(path).read_bytes()
        if not stat.S_ISFIFO(status.st_mode):
            raise BadValue("is a folder or a device, not a file", "name the files themselves")
        chunks: list[bytes] = []
        with Path(path).open("rb") as pipe:
            while chunk := pipe.read(_CHUNK):
                chunks.append(chunk)
                if len(chunks) * _CHUNK > LARGEST_FILE:
                    raise too_large
        return b"".join(chunks)
    except BadValue:
        raise
    except PermissionError as error:
        remedy = "close it if another program, such as Excel, has it open; or check its rights"
        raise BadValue(f"cannot be read ({error.strerror})", remedy) from None
    except (OSError, ValueError) as error:
        raise BadValue(f"cannot be read ({getattr(error, 'strerror', error)})", "check the path") from None


def unpacked(data: bytes) -> bytes:
    """Return the content of a gzip file, and any other as it is."""
    if not data.startswith(b"\x1f\x8b\x08"):
        return data
    too_large = f"unpacks to more than the limit of {LARGEST_FILE >> 30} GB"
    if _BEST_PACKING * len(data) > LARGEST_FILE and _stated_size(data) > LARGEST_FILE:
        raise BadValue(f"{too_large}, or is cut short", "split it into several files, or copy it again")
    size, kept = 0, []
    for piece in _unpacking(data):
        if (size := size + len(piece)) > LARGEST_FILE:
            raise BadValue(too_large, "split it into several files")
        if size <= _CHUNK:
            kept.append(piece)
    # A large file is measured before any memory is spent on it.
    return b"".join(kept if size <= _CHUNK else _unpacking(data))


def _stated_size(data: bytes) -> int:
    """Add up the sizes that a gzip's parts state in their last four bytes. Each is only modulo 4 GB."""
    import zlib

    starts = [0]
    for header in _PART.finditer(data, 1):
        with suppress(zlib.error):
            zlib.decompressobj(wbits=31).decompress(data[header.start() : header.start() + _TRIED], _TRIED)
            starts.append(header.start())
    parts = pairwise([*starts, len(data)])
    sizes = ((int.from_bytes(data[end - 4 : end], "little"), end - start) for start, end in parts)
    return sum(size for size, packed in sizes if size < _BEST_PACKING * packed)


def _unpacking(data: bytes) -> Iterator[bytes]:
    import gzip
    import io
    import zlib

    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as packed:
            while piece := packed.read(_PIECE):
                yield piece
    except (OSError, EOFError, zlib.error):
        raise BadValue("is a gzip file that is damaged or cut short", "copy it again") from None


def fingerprint(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def text_lines(data: bytes) -> tuple[list[str], str]:
    """Return the lines of a text file and its encoding, or refuse what is no text."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise BadValue("is an old xls workbook, or one with a password", "save it as plain xlsx or CSV")
    text, encoding = decode(data)
    if "\0" in text[:4096].rstrip("\0") or text.startswith("%PDF"):
        raise BadValue("is not a text file", "export the data as text, in one of the supported formats")
    lines = clean_lines(text)
    if max(map(len, lines)) > LONGEST_LINE:
        line = next(number for number, each in enumerate(lines, 1) if len(each) > LONGEST_LINE)
        raise BadValue(
            f"line {line} is longer than the limit of {LONGEST_LINE:,} characters", "check its line ends"
        )
    return lines, encoding


def beside(parent: str, name: str) -> str:
    """Return the path of a file that another names, which must lie in that one's folder or below it."""
    written = PureWindowsPath(name)
    if not name or written.anchor or ".." in written.parts:
        raise BadValue(
            f"{name[:80]} names no file in this folder or below it",
            "remove the line, and give that file beside this one",
        )
    path = folder = Path(disk_path(parent)).parent
    try:
        for part in written.parts:
            path = path / part if (path / part).exists() else _spelt_alike(path, part)
        regular = path.is_file() and path.resolve().is_relative_to(folder.resolve())
    except (OSError, ValueError):
        regular = False
    if not regular:
        raise BadValue(f"the included file {name[:80]} is not found in this folder", "check its name")
    return path_text(str(path))


def base_name(path: str) -> str:
    """The last part of a path from any system, as Windows compares it."""
    return clean(PureWindowsPath(path).name).lower()


def _spelt_alike(folder: Path, name: str) -> Path:
    """Windows ignores the case of file names, and macOS may store their accents apart."""
    alike = (each for each in sorted(folder.iterdir()) if clean(each.name).lower() == name.lower())
    return next(alike, folder / name)


class Includes:
    """Opens the files that others include: each once, and only from the including file's folder or below."""

    def __init__(self, on_disk: bool) -> None:
        self.on_disk = on_disk
        self._seen: set[str] = set()
        self._held: dict[tuple[str, str], tuple[str, bytes]] = {}

    def count_as_read(self, path: str) -> None:
        if self.on_disk:
            self._seen.add(os.path.realpath(path))

    def hold(self, parent: str, name: str, path: str, data: bytes) -> None:
        """Keep a file that was given, for when `parent` asks for it."""
        self._held[parent, base_name(name)] = path, data

    def __call__(self, parent: str, name: str) -> tuple[Source, list[str]]:
        path, data = self._held.pop((parent, base_name(name)), None) or (self._locate(parent, name), None)
        try:
            data = load(path) if data is None else data
            return Source(path, "starnet", fingerprint(data)), text_lines(unpacked(data))[0]
        except BadValue as bad:
            raise BadValue(f"the included file {name} {bad.cause}", bad.remedy) from None

    def _locate(self, parent: str, name: str) -> str:
        if not self.on_disk:
            raise BadValue(f"opening {name[:80]} needs files on disk", "give that file beside this one")
        path = beside(parent, name)
        if os.path.realpath(path) in self._seen:
            raise BadValue(
                f"{name} is already part of the job, and would loop or count twice", "remove this line"
            )
        self._seen.add(os.path.realpath(path))
        return path

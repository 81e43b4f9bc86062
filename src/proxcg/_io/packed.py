"""The bytes of a table, which may be compressed or in a zip archive."""

import bz2
import gzip
import lzma
import zipfile
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

from .._memory import available_memory
from .dataset import MAX_SAMPLES, Report, listing, too_many_rows

MAX_UNPACKED = 50 * MAX_SAMPLES  # Bytes: the longest table, with a time and a few numbers in each row.
ZIP = b"PK\x03\x04"
_STREAMS: dict[bytes, tuple[str, Any]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZh91AY": ("bzip2", bz2.open),
    b"\xfd7zXZ\0": ("xz", lzma.open),
}
_PIECE = 1 << 24


def unpacked(path: Path, member: str | None, report: Report) -> bytes:
    """The content of a file, or of the file in it. Reading stops as soon as there is too much."""
    with ExitStack() as stack:
        file: IO[bytes] = stack.enter_context(path.open("rb"))
        head = file.read(8)
        file.seek(0)
        kind, opener = next((stream for magic, stream in _STREAMS.items() if head.startswith(magic)), ("zip", None))
        if not opener and not head.startswith(ZIP):
            return _read(file, limit=None)
        try:
            if opener:
                report.notes.append(f"unpacked from {kind}")
                file = opener(file)
            else:
                archive = stack.enter_context(zipfile.ZipFile(file))
                report.notes.append(f"unpacked {(name := _choose(archive, member))!r}")
                file = archive.open(name)
            return _read(stack.enter_context(file), limit=int(min(MAX_UNPACKED, available_memory() / 4)))
        except (ValueError, MemoryError):
            raise
        except Exception as error:  # A damaged archive fails in many ways.
            raise ValueError(f"this is not a readable {kind} file ({error})") from error


def is_workbook(path: Path) -> bool:
    """Whether a zip archive is a spreadsheet."""
    try:
        with zipfile.ZipFile(path) as archive:
            return path.suffix.lower() == ".xlsx" or "[Content_Types].xml" in archive.namelist()
    except Exception:  # The reader will say what is wrong.
        return path.suffix.lower() != ".zip"


def _choose(archive: zipfile.ZipFile, wanted: str | None) -> str:
    """The one file in an archive, leaving aside a system's hidden files and the notes that come with data."""
    names = [entry.filename for entry in archive.infolist() if not entry.is_dir()]
    if wanted is not None:
        if wanted not in names:
            raise ValueError(f"--sheet {wanted!r} is not one of the files in the archive: {listing(names)}")
        return wanted
    tables = [name for name in names if not Path(name).name.lower().startswith((".", "readme", "licen"))] or names
    if len(tables) != 1:
        raise ValueError(
            f"the archive holds {listing(tables)}; pass --sheet NAME" if tables else "the archive is empty"
        )
    return tables[0]


def _read(file: IO[bytes], limit: int | None) -> bytes:
    pieces, size, lines = [], 0, 0
    while piece := file.read(_PIECE):
        pieces.append(piece)
        size, lines = size + len(piece), lines + piece.count(b"\n")
        if limit is not None and size > limit:
            raise ValueError(
                f"the file unpacks to more than {limit / 1e6:,.0f} MB; unpack it yourself if that is right"
            )
        if lines > MAX_SAMPLES + 1:  # One is the header.
            raise too_many_rows()
    return b"".join(pieces)

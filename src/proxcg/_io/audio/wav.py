"""WAV files of integers or floats: RIFF, big-endian RIFX, and RF64 or BW64 for those beyond 4 GB."""

import shutil
import struct
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..._checks import Array
from ..dataset import Report
from .sound import Sound

_BYTE_ORDERS = {b"RIFF": "<", b"RIFX": ">", b"RF64": "<", b"BW64": "<"}
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_UNKNOWN_SIZE = 0xFFFFFFFF  # The ds64 chunk has it, or the file was written to a pipe.
_FORMAT_BYTES = 40  # Of a chunk, as much as is ever needed.


@dataclass(frozen=True)
class Wav(Sound):
    """The samples start at `offset` and take `width` bytes each. Integers have their `bits` at the top of those."""

    order: str
    width: int
    offset: int

    def read(self, start: int, stop: int) -> Array:
        frame = self.channels * self.width
        raw = np.fromfile(self.path, np.uint8, (stop - start) * frame, offset=self.offset + start * frame)
        if self.bits is None:
            return raw.view(f"{self.order}f{self.width}").astype(float).reshape(-1, self.channels)
        wide = np.zeros((len(raw) // self.width, 8), np.uint8)
        wide[:, self._top] = raw.reshape(-1, self.width)
        return np.ldexp(wide.view(self._wide).astype(float), self.bits - 64).reshape(-1, self.channels)

    def write(self, path: Path, blocks: Iterable[Array]) -> None:
        with self.path.open("rb") as source, path.open("wb") as target:
            target.write(source.read(self.offset))
            for block in blocks:
                target.write(self._encoded(block))
            source.seek(target.tell())
            shutil.copyfileobj(source, target)

    def _encoded(self, block: Array) -> bytes:
        if self.bits is None:
            return block.astype(f"{self.order}f{self.width}").tobytes()
        wide = np.ldexp(block, 64 - self.bits).astype(self._wide).reshape(-1, 1)
        return wide.view(np.uint8)[:, self._top].tobytes()

    @property
    def _wide(self) -> str:
        return f"{self.order}{'u' if self.zero else 'i'}8"

    @property
    def _top(self) -> slice:
        return slice(8 - self.width, 8) if self.order == "<" else slice(self.width)


def open_wav(path: Path, report: Report) -> Wav:
    with path.open("rb") as file:
        try:
            order, chunks, size = _header(file)
            kind, channels, rate, _, frame, bits = struct.unpack_from(f"{order}2H2I2H", chunks[b"fmt "])
            if kind == _EXTENSIBLE:
                valid, _, kind = struct.unpack_from(f"{order}H2I", chunks[b"fmt "], 18)
                bits = valid or bits
            if size == _UNKNOWN_SIZE and b"ds64" in chunks:
                (size,) = struct.unpack_from("<Q", chunks[b"ds64"], 8)
        except (struct.error, KeyError) as error:
            raise ValueError("this is not a readable WAV file: its header is damaged") from error
        offset = file.tell()
    width = frame // max(channels, 1)
    is_known = (kind == _PCM and 0 < bits <= 8 * width <= 64) or (kind == _FLOAT and width in (4, 8))
    if not is_known or width * channels != frame:
        raise ValueError(f"this is not a PCM or floating-point WAV file (format {kind:#x}, {bits} bits)")
    left = path.stat().st_size - offset
    if left < size != _UNKNOWN_SIZE:
        report.warnings.append("the file ends before its header says it does")
    frames, zero = min(size, left) // frame, 1 << (bits - 1) if width == 1 else 0
    return Wav(path, rate, frames, channels, bits if kind == _PCM else None, zero, order, width, offset)


def _header(file: BinaryIO) -> tuple[str, dict[bytes, bytes], int]:
    """The byte order, the start of each chunk before the samples, and their size. The file is left at the first."""
    order, chunks = _BYTE_ORDERS[file.read(12)[:4]], dict[bytes, bytes]()
    while True:
        name, size = struct.unpack(f"{order}4sI", file.read(8))
        if name == b"data":
            return order, chunks, size
        chunks[name] = file.read(min(size, _FORMAT_BYTES))
        file.seek(size + size % 2 - len(chunks[name]), 1)

"""FLAC files, and conversion between them and WAV, through soundfile."""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..._checks import Array
from ..dataset import require
from .sound import Sound

_BITS = {"PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}
_MOST_CHANNELS = 8
_STREAMINFO, _SEEKTABLE = 0, 3  # The metadata blocks that describe the frames, and so hold for one encoding only.
_LAST = 0x80  # Set in the type of the last metadata block.


@dataclass(frozen=True)
class Flac(Sound):
    def read(self, start: int, stop: int) -> Array:
        with _opened(self.path) as file:
            file.seek(start)
            samples = file.read(stop - start, always_2d=True)
        if len(samples) < stop - start:
            raise ValueError("the FLAC file ends before its header says it does")
        return np.ldexp(samples, (self.bits or 1) - 1)

    def write(self, path: Path, blocks: Iterable[Array]) -> None:
        """The encoder's frames behind the original's metadata, which keeps every tag, picture and cue sheet."""
        convert(self, encoded := path.with_name(f"encoded-{path.name}"), blocks, "FLAC")
        with self.path.open("rb") as old, encoded.open("rb") as new, path.open("wb") as target:
            kept = [block for block in _metadata(old) if block[0] not in (_STREAMINFO, _SEEKTABLE)]
            *others, last = _metadata(new)[0], *kept
            target.write(b"".join([b"fLaC", *others, bytes([last[0] | _LAST]), last[1:]]))
            shutil.copyfileobj(new, target)
        encoded.unlink()


def open_flac(path: Path) -> Flac:
    with _opened(path) as file:
        if file.subtype not in _BITS or file.frames >= 1 << 36:  # The field has 36 bits.
            raise ValueError("FLAC is read with 8, 16 or 24 bits and a known length; encode the file again")
        return Flac(path, file.samplerate, file.frames, file.channels, _BITS[file.subtype], 0)


def fits_flac(sound: Sound) -> bool:
    return sound.bits in _BITS.values() and sound.channels <= _MOST_CHANNELS


def convert(sound: Sound, path: Path, blocks: Iterable[Array], kind: str) -> None:
    """A WAV or FLAC file of the same depth, with the common tags."""
    soundfile, bits = require("soundfile", "writing FLAC, or WAV from it"), sound.bits or 1
    subtype = f"PCM_{bits}" if bits > 8 else "PCM_S8" if kind == "FLAC" else "PCM_U8"
    try:
        with soundfile.SoundFile(path, "w", sound.rate, sound.channels, subtype, format=kind) as file:
            with suppress(ValueError), _opened(sound.path) as source:
                for name, text in source.copy_metadata().items():
                    setattr(file, name, text)
            for block in blocks:
                file.write(np.ldexp(block - sound.zero, 32 - bits).astype(np.int32))
        # A full disk can pass unnoticed as the file is closed, and then the last frame is not there.
        is_whole = len(soundfile.read(path, start=sound.frames - 1)[0]) == 1
    except (soundfile.SoundFileError, AssertionError) as error:
        raise OSError(f"the encoder failed ({error})") from error
    if not is_whole:
        raise OSError("the encoder did not finish")


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    soundfile = require("soundfile", "reading FLAC")
    try:
        with soundfile.SoundFile(path) as file:
            yield file
    except soundfile.SoundFileError as error:
        raise ValueError(f"this is not a readable FLAC file ({error})") from error


def _metadata(file: BinaryIO) -> list[bytes]:
    """Each block with its header, none marked as the last. The file is left at the first frame."""
    blocks, head = [], bytes(4)
    file.seek(4)
    while not head[0] & _LAST:
        head = file.read(4)
        blocks.append(bytes([head[0] & ~_LAST]) + head[1:] + file.read(int.from_bytes(head[1:])))
    return blocks

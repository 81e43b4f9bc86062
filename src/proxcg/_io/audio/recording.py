"""A sound file as a data set that stays on the disk until all of it is asked for."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._checks import Array, Mask
from ..dataset import Dataset, ReadOptions, Report, count, marked
from . import passages
from .flac import convert, fits_flac, open_flac
from .sound import Sound
from .wav import open_wav


class Repair(NamedTuple):
    """New values for some frames, in increasing order, of one channel."""

    channel: int
    frames: Array
    values: Array


class Recording(Dataset):
    """The samples in the file's own units, a column to a channel. `mark` chooses the parts."""

    def __init__(self, kind: str, sound: Sound, report: Report) -> None:
        if not sound.frames or sound.rate <= 0:
            raise ValueError("the file holds no sound")
        report.notes.append(f"{count(sound.channels, 'channel')} at {sound.rate} Hz")
        endings = (".wav", ".flac") if fits_flac(sound) else (".wav",)
        super().__init__(kind, np.empty(0), {}, report, dt=1 / sound.rate, seconds=True, endings=endings)
        del self.measured, self.times, self.distrusted  # Each is made when it is first used.
        self.sound, self.save = sound, self._save
        self.passages: dict[str, tuple[int, passages.Passage]] = {}
        self._marks: Sequence[float] = ()
        self._spans: Sequence[slice] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.sound.frames, self.sound.channels)[: 1 + (self.sound.channels > 1)]

    @cached_property
    def measured(self) -> Array:  # type: ignore[override]
        return np.concatenate([block for _, block in self.sound.blocks()]).reshape(self.shape)

    @cached_property
    def times(self) -> Array:  # type: ignore[override]
        return np.arange(self.sound.frames) / self.sound.rate

    @cached_property
    def distrusted(self) -> Mask:  # type: ignore[override]
        return self._marked(0, self.measured)

    def mark(self, marks: Sequence[float], spans: Sequence[slice]) -> None:
        """Take these values and spans for gaps. The parts are the sound around them, or all of it if there are none."""
        self._marks, self._spans = marks, spans
        edges: list[list[Array]] = [[] for _ in range(self.sound.channels)]
        before, total = np.zeros((1, self.sound.channels), dtype=bool), 0
        for start, block in self.sound.blocks():
            distrusted = self._marked(start, block)
            missing = distrusted | np.isnan(block)
            for found, changes in zip(edges, np.diff(missing, axis=0, prepend=before).T, strict=True):
                found.append(start + np.flatnonzero(changes))
            before, total = missing[-1:], total + int(distrusted.sum())
        frames, ends = self.sound.frames, zip(edges, before[0], strict=True)
        gaps = [np.concatenate([*found, np.full(int(is_open), frames)]).reshape(-1, 2) for found, is_open in ends]
        self.fill_only = any(map(len, gaps))
        for channel, own in enumerate(gaps):
            for passage in passages.around(own, frames) if self.fill_only else passages.throughout(frames):
                label = f"channel {channel + 1}, " * (len(gaps) > 1)
                name = f"{label}samples {passage.own.start}:{passage.own.stop}"
                self.parts[name], self.passages[name] = (passage.own, channel)[: len(self.shape)], (channel, passage)
        if total:
            self.report.notes.append(f"marked {count(total, 'sample')} as missing")
        task = "around the gaps" if self.fill_only else "to search for clicks, as there are no gaps (see --gap)"
        self.report.notes.append(f"{count(len(self.parts), 'passage')} {task}")

    def signals(self) -> Mapping[str, Array]:
        return _OnDemand(self.passages, lambda name: self.excerpt(self.passages[name][0], self.passages[name][1].own))

    def excerpt(self, channel: int, span: slice) -> Array:
        """Some frames of a channel, with NaN in their gaps."""
        samples = self.sound.read(span.start, span.stop)[:, channel]
        return np.where(self._marked(span.start, samples), np.nan, samples)

    def save_repaired(self, path: Path, repairs: Sequence[Repair]) -> None:
        """A copy that differs by the repairs, made a block at a time."""
        repairs = [repair for repair in repairs if len(repair.frames)]
        firsts, lasts = (np.array([repair.frames[end] for repair in repairs]) for end in (0, -1))

        def repaired(start: int, block: Array) -> Array:
            for number in np.flatnonzero((firsts < start + len(block)) & (lasts >= start)):
                channel, frames, values = repairs[number]
                inside = slice(*np.searchsorted(frames, [start, start + len(block)]))
                block[frames[inside] - start, channel] = values[inside]
            return block

        self._write(path, repaired)

    def _save(self, path: Path, values: Array) -> None:
        self._write(path, lambda start, block: values[start : start + len(block)].reshape(block.shape))

    def _write(self, path: Path, changed: Callable[[int, Array], Array]) -> None:
        sound, kind, excess = self.sound, path.suffix[1:].upper(), list[Array]()
        write = sound.write if kind == self.kind else partial(convert, sound, kind=kind)
        write(path, (_in_range(changed(k, old.copy()), old, sound, excess) for k, old in sound.blocks()))
        if len(ratios := np.concatenate([[], *excess])):
            self.report.warnings.append(
                f"{count(len(ratios), 'restored sample')} exceed full scale, by up to "
                f"{20 * np.log10(ratios.max()):.1f} dB, and are clipped again in this {sound.bits}-bit output. To keep "
                "the peaks, write .npy, or convert the input to floating-point WAV first"
            )

    def _marked(self, start: int, samples: Array) -> Mask:
        return marked(samples, self._marks, self._spans, start)


def read_wav(path: Path, options: ReadOptions) -> Recording:
    return Recording("WAV", open_wav(path, report := Report()), report)


def read_flac(path: Path, options: ReadOptions) -> Recording:
    return Recording("FLAC", open_flac(path), Report())


def _in_range(new: Array, old: Array, sound: Sound, excess: list[Array]) -> Array:
    """The samples that the file can hold. Those that were not filled stay, and `excess` hears of those that clip."""
    changed = (new != old) & ~np.isnan(new)
    values = new[changed]
    if sound.bits is not None:
        full_scale = 2.0 ** (sound.bits - 1)
        wanted = np.rint(values) - sound.zero
        held = np.clip(wanted, -full_scale, np.floor(np.nextafter(full_scale, 0)))
        excess.append(np.abs(wanted[held != wanted]) / full_scale)
        values = held + sound.zero
    old[changed] = values
    return old


class _OnDemand(Mapping[str, Array]):
    """Arrays that are made each time that they are asked for."""

    def __init__(self, names: Iterable[str], make: Callable[[str], Array]) -> None:
        self._names, self._make = list(names), make

    def __getitem__(self, name: str) -> Array:
        return self._make(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

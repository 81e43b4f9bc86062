"""WAV and FLAC files against libsndfile, and the passages that a recording falls into."""

import struct
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import disk_with_room_for

from proxcg._io import Estimate, ReadOptions, check_fits, read, write
from proxcg._io.audio import passages, sound

soundfile = pytest.importorskip("soundfile")

NOISE = np.random.default_rng(0).uniform(-1, 1, (3000, 2))


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(sound, "_BLOCK", 2010)


def convert(source, target, value, **options):
    dataset = read(source, ReadOptions(gap=("1000:1010",), **options))
    check_fits(target, dataset)
    write(target, dataset, Estimate(*[np.where(dataset.missing, value, dataset.measured)] * 3, dataset.missing))
    return dataset


def record(path, subtype, kind=None, endian="FILE"):
    with soundfile.SoundFile(path, "w", 8000, 2, subtype, endian, kind) as file:
        file.title = "take 1"
        file.write(NOISE)
    return path


@pytest.mark.parametrize(
    ("kind", "endian", "subtype", "unit"),
    [
        ("WAV", "FILE", "PCM_24", 2**23),
        ("WAV", "BIG", "PCM_24", 2**23),
        ("WAV", "BIG", "FLOAT", 1),
        ("WAVEX", "FILE", "DOUBLE", 1),
        ("WAVEX", "FILE", "PCM_32", 2**31),
        ("RF64", "FILE", "PCM_24", 2**23),
        ("FLAC", "FILE", "PCM_S8", 2**7),
        ("FLAC", "FILE", "PCM_24", 2**23),
    ],
)
def test_only_the_gap_changes(tmp_path, kind, endian, subtype, unit):
    suffix = ".flac" if kind == "FLAC" else ".wav"
    expected = soundfile.read(source := record(tmp_path / f"in{suffix}", subtype, kind, endian))[0]
    dataset = convert(source, tmp_path / f"out{suffix}", -unit / 4)
    assert_array_equal(dataset.measured, expected * unit)
    expected[1000:1010] = -0.25
    with soundfile.SoundFile(tmp_path / f"out{suffix}") as file:
        assert (file.format, file.subtype, file.title) == (kind, subtype, "take 1")
        assert_array_equal(file.read(), expected)
    assert not dataset.report.warnings


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_24"])
def test_wav_to_flac_and_back(tmp_path, subtype):
    convert(record(tmp_path / "in.wav", subtype), tmp_path / "out.flac", 128)
    convert(tmp_path / "out.flac", tmp_path / "out.wav", np.nan)
    before, after = (read(tmp_path / name, ReadOptions()).measured for name in ("in.wav", "out.wav"))
    before[1000:1010] = 128
    assert_array_equal(after, before)
    assert soundfile.SoundFile(tmp_path / "out.wav").title == "take 1"
    with pytest.raises(ValueError, match="must end in"):
        convert(record(tmp_path / "float.wav", "FLOAT"), tmp_path / "float.flac", 0)


def test_flac_keeps_metadata_that_soundfile_does_not_know(tmp_path):
    raw, block = record(source := tmp_path / "in.flac", "PCM_16").read_bytes(), b"\x02\0\0\x08ABCDdata"
    source.write_bytes(raw[:42] + block + raw[42:])
    convert(source, tmp_path / "out.flac", 0)
    assert block in (tmp_path / "out.flac").read_bytes()
    assert len(soundfile.read(tmp_path / "out.flac")[0]) == len(NOISE)


def test_padding_bits_stay_zero(tmp_path):
    soundfile.write(source := tmp_path / "in.wav", (NOISE * 2**19).astype("i4") << 12, 8000, "PCM_32", format="WAVEX")
    raw = bytearray(source.read_bytes())
    struct.pack_into("<H", raw, raw.index(b"fmt ") + 26, 20)
    source.write_bytes(raw)
    convert(source, tmp_path / "out.wav", 1234.4)
    assert_array_equal(soundfile.read(tmp_path / "out.wav", dtype="int32")[0][1000:1010], 1234 << 12)


@pytest.mark.parametrize(("subtype", "warnings"), [("PCM_16", 1), ("FLOAT", 0)])
def test_peaks_that_clip_again_are_reported(tmp_path, subtype, warnings):
    dataset = convert(record(tmp_path / "in.wav", subtype), tmp_path / "out.wav", -65536)
    assert [("20 restored" in text, "6.0 dB" in text) for text in dataset.report.warnings] == [(True, True)] * warnings


@pytest.mark.parametrize("name", ["in.wav", "in.flac"])
def test_any_damage_is_a_value_error_or_a_warning(tmp_path, name):
    whole = record(source := tmp_path / name, "PCM_16").read_bytes()
    for size in (*range(4, 100, 5), len(whole) // 2):
        source.write_bytes(whole[:size])
        try:
            warnings = read(source, ReadOptions()).report.warnings
        except ValueError:
            continue
        assert "ends before" in warnings[0]


def test_a_full_disk_is_noticed_in_flac(tmp_path):
    size = record(source := tmp_path / "in.flac", "PCM_16").stat().st_size
    for room in (0, size // 2, size - 200):
        with pytest.raises(OSError, match="not written"), disk_with_room_for(room):
            convert(source, tmp_path / "out.flac", 0)
    assert list(tmp_path.iterdir()) == [source]


def test_without_soundfile(tmp_path, monkeypatch):
    wav, flac = record(tmp_path / "in.wav", "PCM_24"), record(tmp_path / "in.flac", "PCM_24")
    monkeypatch.setitem(sys.modules, "soundfile", None)
    convert(wav, tmp_path / "out.wav", 0)
    with pytest.raises(ValueError, match="pip install soundfile"):
        read(flac, ReadOptions())


@pytest.mark.parametrize("seed", range(20))
def test_passages_hold_each_gap_once_with_its_context(seed):
    rng, frames = np.random.default_rng(seed), 400_000
    missing = np.zeros(frames, dtype=bool)
    for start in rng.integers(frames, size=rng.choice([1, 10, 100, 3000])):
        missing[start : start + rng.choice([1, 30, 9000], p=[0.5, 0.49, 0.01])] = True
    gaps = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
    found, owners = passages.around(gaps, frames), np.zeros(frames, dtype=int)
    for own, context in found:
        owners[own] += 1
        inside = gaps[(gaps[:, 1] > own.start) & (gaps[:, 0] < own.stop)]
        assert (
            max(context.start, 0) <= own.start <= inside.min() < inside.max() <= own.stop <= min(context.stop, frames)
        )
        assert context.start <= max(inside.min() - 4096, 0)
        assert context.stop >= min(inside.max() + 4096, frames)
        assert inside[-1, 0] - inside[0, 0] < 25_000
    assert owners.max() == owners[missing].min() == 1

"""Formats that are known by their first bytes, so that a refusal can name them."""

import re

HDF5 = b"\x89HDF\r\n\x1a\n"
HEAD = 4096  # The bytes that these tests need.

_NO_TABLE = rb"(?!.*\n\d)"  # Markup may be only the preamble of a table.
_UNREAD = {
    re.escape(HDF5): "HDF5",
    rb"\x0e\x03\x13\x01": "HDF4",
    rb"SIMPLE  = ": "FITS",
    rb"GRIB...[\x01\x02]": "GRIB",
    rb"TDSm": "TDMS",
    rb"SQLite format 3\0": "SQLite",
    rb"ARROW1\0": "Arrow (Feather)",
    rb"0 {7}[ -~]{160}\d\d\.\d\d\.\d\d\d\d\.\d\d\.\d\d|\xffBIOSEMI": "EDF or BDF",
    rb"[\d \0]{6}[DRQM][ \0][A-Z\d ]{12}.?[\x07\x08]|MS\x03": "miniSEED",
    rb"\xc3[\x40\xf0][\xf1\x40]|C[ 0]1[ -~]{77}C[ 0]2": "SEG-Y",  # Its header is numbered cards, in EBCDIC or ASCII.
    rb"fLaC": "packed FLAC",
    rb"OggS": "Ogg",
    rb"ID3[\x02-\x04]": "MP3",
    rb"FORM....AIF[FC]": "AIFF",
    rb"%PDF-": "PDF",
    rb"\x89PNG|\xff\xd8\xff|II\*\0|MM\0\*": "image",
    rb"\x80[\x02-\x05]": "pickle",
    rb"\x28\xb5\x2f\xfd": "Zstandard",
    rb"7z\xbc\xaf|Rar!\x1a": "7z or RAR",
    rb".{257}ustar[\0 ]": "tar",
    _NO_TABLE + rb"\s*(?:\[\s*)?\{\s*\"": "JSON",
    _NO_TABLE + rb"\s*<(?:\?xml|!(?i:doctype)|html)": "XML or HTML",
}
_BY_ENDING = {".sgy": "SEG-Y", ".segy": "SEG-Y", ".mseed": "miniSEED", ".sac": "SAC", ".h5": "HDF5", ".hdf5": "HDF5"}


def refuse_if_known(head: bytes, suffix: str) -> None:
    """Name a format that is not read."""
    names = [name for signature, name in _UNREAD.items() if re.match(signature, head, re.DOTALL)]
    names += [_BY_ENDING[suffix]] if suffix in _BY_ENDING and b"\0" in head else []
    if names:
        raise ValueError(f"the format is {names[0]}, which is not read; save the samples as .csv, .npy, .wav or .flac")

"""Text files, and what cuts their bytes into cells: the encoding and the delimiter."""

import codecs
import locale
import re
from pathlib import Path

from ..dataset import Dataset, ReadOptions, Report
from ..packed import unpacked
from ..signatures import HEAD, refuse_if_known
from .cells import Kind, kind_of
from .header import find_columns
from .reader import read_table
from .rows import UNPRINTED, Rows, split

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "pipe", ",": "comma", " ": "space"}


def read_text(path: Path, options: ReadOptions) -> Dataset:
    """The signals in a delimited or space-aligned text file."""
    report = Report()
    columns = find_columns(_rows(path, options, report), options, report)
    return read_table(columns, options, report)


def _rows(path: Path, options: ReadOptions, report: Report) -> Rows:
    text = _as_utf8(unpacked(path, options.sheet, report), options.encoding, report)
    text = text.replace(codecs.BOM_UTF8, b"").replace(b"\0", b"").rstrip(b"\x1a")
    if b"\r" in text:
        text = re.sub(rb"\r+\n", b"\n", text) if b"\r\r" in text else text.replace(b"\r\n", b"\n")
        text = text.replace(b"\r", b"\n")
    if not text.endswith(b"\n"):
        text += b"\n"
    if options.delimiter is not None:
        delimiter = {name: mark for mark, name in _DELIMITERS.items()}.get(options.delimiter, options.delimiter)
        delimiter = delimiter.replace("\\t", "\t")
        if len(delimiter) != 1 or delimiter in '"\r\n':
            raise ValueError("--delimiter must be one character, 'tab' or 'space'")
    else:
        delimiter = _find_delimiter(Rows(text, " "), options.decimal)
    report.notes.append(f"{_DELIMITERS.get(delimiter, repr(delimiter))}-separated text")
    if not delimiter.isascii():  # pandas splits at a single byte.
        return Rows(text.replace(delimiter.encode(), UNPRINTED.encode()), UNPRINTED)
    return Rows(text, delimiter)


def _as_utf8(raw: bytes, encoding: str | None, report: Report) -> bytes:
    encoding = encoding or _wide_encoding(raw)
    if encoding:
        try:
            text = raw.decode(encoding).encode()
        except LookupError:
            raise ValueError(f"--encoding {encoding!r} is not a known text encoding") from None
        except UnicodeError:
            raise ValueError(f"the file is not {encoding} text; name its encoding with --encoding") from None
        report.notes.append(f"encoding {encoding}")
        return text
    head = raw[:HEAD].rstrip(b"\0")
    refuse_if_known(head, "")  # It may have been packed.
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head) / 50:
        raise ValueError("this is neither text nor a known format; of compressed files, only text is read")
    try:
        return raw if raw.isascii() else raw.decode().encode()
    except UnicodeError:
        pass
    # Digits are the same in every code page, so a wrong guess can garble labels only.
    local = codecs.lookup(locale.getencoding()).name
    page = "cp1252" if local in ("utf-8", "ascii") else local
    report.warnings.append(f"the file is not UTF-8 and was read as {page}; if text looks wrong, pass --encoding")
    return re.sub(rb"[\x80-\xff][^\r\n]*", lambda match: _decode_line(match[0], page).encode(), raw)


def _decode_line(line: bytes, page: str) -> str:
    for encoding in ("utf-8", page):
        try:
            return line.decode(encoding)
        except UnicodeError:
            continue
    return line.decode("latin-1")


def _wide_encoding(raw: bytes) -> str | None:
    """UTF-16 or UTF-32, from a byte-order mark or from the zero byte beside each digit."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return encoding
    even, odd = (raw[start:4096:2].count(0) / (len(raw[:4096]) / 2 + 1) for start in (0, 1))
    if max(even, odd) > 0.6 and min(even, odd) < 0.05:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _find_delimiter(lines: Rows, decimal: str | None) -> str:
    """The delimiter that cuts the lines into whole numbers and dates.

    `csv.Sniffer` goes by counts alone, which decimal commas and lines above the header defeat.
    """
    if declared := re.fullmatch(r'"?sep=(.)"?', lines.source(0)):
        return declared[1]
    sample = [line for line in map(lines.source, lines.sample()) if re.search(r"\d", line) and line[0] not in "#%"]
    sample = sample[len(sample) // 2 :]
    scores = {
        mark: _share_readable(sample, mark)
        for mark in "\t;|,"
        if sum(len(split(line, mark)) > 1 for line in sample) > 0.4 * len(sample)
    }
    best = max(scores, key=lambda mark: scores[mark], default=" ")
    if best != " " and scores[best] < 0.9 < _share_readable(sample, " "):
        return " "
    if best == "," and all(re.fullmatch(r"\s*[+-]?\d+(,\d+([eE][+-]?\d+)?)?\s*", line) for line in sample):
        return ";" if decimal == "," or (not decimal and _is_one_column(lines)) else ","
    # A lone column may have spaces in its dates and its name.
    if best == " " and all(len(split(line, " ")) == 1 for line in sample) and sample:
        return ","
    return best


def _is_one_column(rows: Rows) -> bool:
    """Whether lines like '12,5' are numbers with a decimal comma, and not pairs of integers."""
    lines = [line for line in map(rows.source, range(min(len(rows), 10_000))) if line.strip()]
    titles = [line for line in lines[:100] if re.search(r"[^\W\deE]", line)]
    if titles and "," in titles[-1]:
        return False
    firsts = [line.split(",")[0] for line in lines[len(titles) :]]
    if len(set(firsts)) > 0.9 * len(firsts) and not titles:
        return False
    if not titles:
        raise ValueError(
            f"{lines[-1].strip()!r} may be one number or two: pass --decimal , for one, or --delimiter , for two"
        )
    return True


def _share_readable(lines: list[str], delimiter: str) -> float:
    """The share of all digits that end up in a number or a date."""
    digits = [(sum(map(str.isdigit, cell)), cell) for line in lines for cell in split(line, delimiter)]
    readable = sum(number for number, cell in digits if kind_of(cell) is not Kind.TEXT)
    return readable / max(1, sum(number for number, _ in digits))

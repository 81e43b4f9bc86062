"""Bytes to rows of cells: the encoding and the delimiter."""

import codecs
import csv
import locale
import re
from pathlib import Path

from ..dataset import ReadOptions, Report
from .cells import Kind, Rows, kind_of, spread

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "pipe", ",": "comma", " ": "space"}
# A cell of space-aligned text. Quotations, MATLAB's "1.5 + 2.0i" and "31 Jan 2024" have spaces inside.
WORD = re.compile(r'"[^"]*"|[-\d.e+]+ [+-] +\d[-\d.e+]*[ij]\b|\d\d? [A-Z][a-z]{2,8} \d{4}(?!\S)|[^ \t]+')


def read_rows(path: Path, options: ReadOptions, report: Report) -> Rows:
    """The cells of a delimited or space-aligned text file."""
    text = _decode(path.read_bytes(), options.encoding, report)
    lines = re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff").replace("\0", "").rstrip("\x1a")).split("\n")
    if options.delimiter is not None:
        delimiter = {name: mark for mark, name in _DELIMITERS.items()}.get(options.delimiter, options.delimiter)
        delimiter = delimiter.replace("\\t", "\t")
        if len(delimiter) != 1 or delimiter in '"\r\n':
            raise ValueError("--delimiter must be one character, 'tab' or 'space'")
    else:
        delimiter = _find_delimiter(lines, options.decimal)
    report.notes.append(f"{_DELIMITERS.get(delimiter, repr(delimiter))}-separated text")
    if delimiter == " ":
        return Rows([_split(line, " ") for line in lines], list(range(1, len(lines) + 1)), " ", lines)
    return _read_delimited(lines, delimiter)


def _decode(raw: bytes, encoding: str | None, report: Report) -> str:
    encoding = encoding or _wide_encoding(raw)
    if encoding:
        try:
            text = raw.decode(encoding)
        except LookupError:
            raise ValueError(f"--encoding {encoding!r} is not a known text encoding") from None
        except UnicodeError:
            raise ValueError(f"the file is not {encoding} text; name its encoding with --encoding") from None
        report.notes.append(f"encoding {encoding}")
        return text
    head = raw[:4096].rstrip(b"\0")
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head) / 50:
        raise ValueError("this is neither text nor a known format (xlsx, npy, npz, mat, WAV, NMR data)")
    try:
        return raw.decode()
    except UnicodeError:
        pass
    # Digits are the same in every code page, so a wrong guess can garble labels only.
    local = codecs.lookup(locale.getencoding()).name
    page = "cp1252" if local in ("utf-8", "ascii") else local
    report.warnings.append(f"the file is not UTF-8 and was read as {page}; if text looks wrong, pass --encoding")
    return "".join(_decode_line(line, page) for line in raw.splitlines(keepends=True))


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


def _find_delimiter(lines: list[str], decimal: str | None) -> str:
    """The delimiter that cuts the lines into whole numbers and dates.

    `csv.Sniffer` goes by counts alone, which decimal commas and lines above the header defeat.
    """
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0]):
        return declared[1]
    written = [line for line in lines if line.strip()]
    sample = [line for line in written[spread(written)] if re.search(r"\d", line) and line[0] not in "#%"]
    sample = sample[len(sample) // 2 :]
    scores = {
        mark: _share_readable(sample, mark)
        for mark in "\t;|,"
        if sum(len(_split(line, mark)) > 1 for line in sample) > 0.4 * len(sample)
    }
    best = max(scores, key=lambda mark: scores[mark], default=" ")
    if best != " " and scores[best] < 0.9 < _share_readable(sample, " "):
        return " "
    if best == "," and all(re.fullmatch(r"\s*[+-]?\d+(,\d+([eE][+-]?\d+)?)?\s*", line) for line in sample):
        return ";" if decimal == "," or (not decimal and _is_one_column(written)) else ","
    # A lone column may have spaces in its dates and its name.
    if best == " " and all(len(_split(line, " ")) == 1 for line in sample) and sample:
        return ","
    return best


def _is_one_column(lines: list[str]) -> bool:
    """Whether lines like '12,5' are numbers with a decimal comma, and not pairs of integers."""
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
    digits = [(sum(map(str.isdigit, cell)), cell) for line in lines for cell in _split(line, delimiter)]
    readable = sum(number for number, cell in digits if kind_of(cell) is not Kind.TEXT)
    return readable / max(1, sum(number for number, _ in digits))


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [word.strip('"') for word in WORD.findall(line)]
    return [cell.strip() for cell in next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True))]


def _read_delimited(lines: list[str], delimiter: str) -> Rows:
    rows = Rows([], [], delimiter)
    quote = "'" if re.match(rf"'[^']*'{re.escape(delimiter)}", lines[0]) else '"'
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, quotechar=quote, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if reader.line_num > start and _swallows_rows(lines[start : reader.line_num], delimiter):
                raise csv.Error
            rows.cells.append(list(map(str.strip, cells)) if lines[start - 1].strip(" ") else [])
            rows.lines.append(start)
            start = reader.line_num + 1
    except csv.Error:
        raise ValueError(f"line {start} opens a quotation that is not closed") from None
    return rows


def _swallows_rows(continuation: list[str], delimiter: str) -> bool:
    """Whether the further lines of a quoted cell look like rows of the table."""
    starts = (line.split(delimiter)[0] for line in continuation if delimiter in line)
    return any(kind_of(start) in (Kind.NUMBER, Kind.DATE) for start in starts)

"""However a table is saved, it gives the same samples, or a message that names the cause and the option."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from proxcg._io import ReadOptions, read

N = 30
VALUES = np.round(3 * np.sin(np.arange(N)) + 0.01, 2)
TIMES = pd.date_range("1975-07-12 20:00", periods=N, freq="h")
GAP = 7
EXPECTED = np.where(np.arange(N) == GAP, np.nan, VALUES)


def table(row="{t},{v}", header="time,level °C", blank="", order=range(N), decimal="."):
    """The sample table. With `blank=None` the row of the gap is absent."""
    rows = [
        row.format(t=TIMES[k], v=blank if k == GAP else str(VALUES[k]).replace(".", decimal))
        for k in order
        if k != GAP or blank is not None
    ]
    return "\n".join([header, *rows] if header else rows) + "\n"


def series(times, header="t,v"):
    return "\n".join([header, *(f"{time},{np.sin(k):.4f}" for k, time in enumerate(times))])


SAME = {
    "clean": table(),
    **{name: table().encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "cyrillic": table(header="время,уровень").encode("cp1251"),
    "japanese": table(header="日時,水位表").encode("cp932"),
    **{f"ending {ending!r}": table().replace("\n", ending) for ending in ("\r\n", "\r", "\r\r\n", "\n\n")},
    "tabs": table("{t}\t{v}", "time\tlevel"),
    "pipes": table("{t} | {v}", "time | level"),
    "semicolons": table("{t};{v}", "time;level", decimal=","),
    "tabs and decimal commas": table("{t}\t{v}", "time\tlevel", decimal=","),
    "quoted decimal commas": table('{t},"{v}"', decimal=","),
    "spaces": table("{t} {v:>8}", "date clock level"),
    "spaces, one name for the time": table("{t} {v:>8}", "# time level", blank="NaN"),
    "spaces and decimal commas": table("{t} {v}", "date clock level", decimal=",", blank="NA"),
    "spaces in names": table("{t:%FT%T} {v:>8}", "Local time     Sea level (m)"),
    "sep line": "sep=;\n" + table("{t};{v}", "time;level"),
    "preamble": "Station,HALIFAX\nNumber,490\nLatitude,44.6\nIssued,2003-01-01\nA remark\n\n" + table("{t},{v},"),
    "title over no header": "Tide gauge 7\n" + table(header=None),
    "comments": "# exported; by, some|thing\n" + table().replace("\n1975-07-13 05", "\n# serviced\n1975-07-13 05"),
    "no header": table(header=None),
    "units row": table(header="time,level\n(UTC),(m)"),
    "logger header": table('"{t}",{v}', '"TOA5","site","CR1000"\n"TIMESTAMP","level"\n"TS","m"\n"","Smp"', '"NAN"'),
    "quoted": table('"{t}","{v}"', '"time","level"'),
    "trailing separators": table("{t},{v},,", "time,level,,") + ",,,\n,,,\n",
    "total": table() + "Total,12.5\nEnd of file\n",
    "two exports joined": table(order=range(15)) + table(order=range(15, N)),
    "text column": table('{t},{v},"a; b, 1\nc"', "time,level,remark"),
    "flag column": table("{t},{v},0", "time,level,qc_flag"),
    "row numbers": table("{t.day}{t.hour:02},{t},{v}", "id,time,level"),
    "a constant and a counter": "".join(
        f"{k or 'no'},{26 if k else 'stn'},{row}\n" for k, row in enumerate(table().splitlines())
    ),
    "single quotes": table("'{t}',{v}", "'time','level'"),
    "value first": table("{v},{t}", "level,time"),
    "typographic minus": table().replace(",-", ",\N{MINUS SIGN}"),
    **{f"missing as {mark}": table(blank=mark) for mark in ("NA", "NaN", "-", "n/a", "#N/A", "null", " ")},
    "absent row": table(blank=None),
    "reversed": table(order=range(N)[::-1]),
    "shuffled": table(order=np.random.default_rng(0).permutation(N)),
    "repeated row": table(order=[*range(N), 3]),
    **{
        f"dates {form}": table(f"{{t:{form}}},{{v}}")
        for form in (
            "%Y-%m-%dT%H:%M:%S",
            "%Y-%m-%dT%H:%M:%S.000Z",
            "%Y-%m-%d %H:%M UTC",
            "%Y/%m/%d %H:%M",
            "%d-%b-%Y %H:%M:%S",
            "%d-%b-%y %H:%M",
            "%d/%m/%Y %H:%M",
            "%d/%m/%y %H:%M",
            "%m/%d/%Y %I:%M:%S %p",
            "%d.%m.%Y %H:%M",
            "%d %B %Y %H:%M",
            '"%a, %b %d, %Y %H:%M"',
            "%Y%m%d%H",
            "%Y%m%d%H%M",
            "%Y%m%d%H%M.0",
            "%Y%m%d %H:%M",
            "%Y%m%dT%H%M%S",
        )
    },
    "midnight without a time": table("{t:%d-%b-%Y %H:%M:%S},{v}").replace(" 00:00:00", ""),
    "midnight as 24:00": table().replace("1975-07-13 00:", "1975-07-12 24:"),
    "date and time apart": table("{t:%Y/%m/%d},{t:%H:%M},{v}", "Date,Time (GMT),level"),
    "compact date and time apart": table("{t:%Y%m%d},{t:%H%M},{v}", "date,time,level"),
    "date and hour": table("{t:%F},{t.hour},{v}", "date,hour,level"),
    "calendar columns": table("{t:%Y %m %d %H %M} {v}", "#YY  MM DD hh mm WVHT\n#yr  mo dy hr mn m", blank="NA"),
    "calendar columns without names": table("{t:%Y,%m,%d,%H},{v}", None, blank=None),
    "day of the year": table("{t:%Y,%j,%H},{v}", "year,doy,hour,level"),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_same_samples_however_saved(load, content):
    dataset = load(content)
    assert_array_equal(dataset.measured, EXPECTED)
    assert_array_equal(dataset.times, TIMES.to_numpy())
    assert (dataset.dt, dataset.seconds) == (3600, True)


@pytest.mark.parametrize(("blank", "mark"), [("-999", "-999"), ("-999.00", "-999"), ("M", "M"), ("inf", "inf")])
def test_missing_option(load, blank, mark):
    assert_array_equal(load(table(blank=blank), missing=(mark,)).measured, EXPECTED)


def test_summary_says_what_was_read(load):
    content = "A title\n" + table("{t:%d/%m/%Y %H:%M};{v}", "when;h °", None, range(N)[::-1], ",")
    report = load(content.encode("cp1252")).report
    for fact in ("semicolon", "line 2", "decimal comma", "day first", "step 1 h", "sorted", "1 absent row", "'h °'"):
        assert fact in "\n".join(report.notes)
    assert "--encoding" in report.warnings[0]
    assert "--missing -999" in load(table(blank="-999")).report.warnings[0]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1.5\n2.5\n3.5\n", [1.5, 2.5, 3.5]),
        ("1.5,2,,4,0.5\n", [1.5, 2, np.nan, 4, 0.5]),
        ("  1.5 + 2.0i\n -1.0 - 0.5i\n", [1.5 + 2j, -1 - 0.5j]),
        ("t,v\n7,1.5\n0,2\n4,3\n3,4\n", [2, np.nan, np.nan, 4, 3, np.nan, np.nan, 1.5]),
        ("day level\n30 Jan 2024 1.5\n31 Jan 2024 2\n2 Feb 2024 1\n", [1.5, 2, np.nan, 1]),
        ("v\n1\n2\n3\n4\n", [1, 2, 3, 4]),
        ("v\nNaN\n1.5\nNA\n", [np.nan, 1.5, np.nan]),
        ('v\n""\n1.5\n""\n2\n""\n', [np.nan, 1.5, np.nan, 2, np.nan]),
        ("v\n1.5\n\n2.5\n3.5\n\n\n", [1.5, np.nan, 2.5, 3.5]),
        ("v\n\n1.5\n\n2.5\n\n3.5\n\n", [1.5, 2.5, 3.5]),
        ("Sea level\n1,5\n2\n-1,25\n", [1.5, 2, -1.25]),
        ("t;v\n0;1.234,5\n1;987,25\n2;1 000\n", [1234.5, 987.25, 1000]),
        ('t,v\n0,"1,234.5"\n1,987.25\n2,1D2\n', [1234.5, 987.25, 100]),
        ("t;v\n0;1,234\n1;2,345\n2;1,001\n", [1.234, 2.345, 1.001]),
        ("0,5\n1,7\n3,6\n4,5\n", [5, 7, np.nan, 6, 5]),
        (",0\n0,1.5\n1,\n2,0.5\n", [1.5, np.nan, 0.5]),
        ('"v"\n"1",1.5\n"2",0.5\n"3",2.5\n', [1.5, 0.5, 2.5]),
        ("t,v\n0,1+2j\n1,-1.5e1 - 2i\n2,(3+0j)\n3,NaN+NaNi\n4,2\n", [1 + 2j, -15 - 2j, 3, np.nan, 2]),
        ("t,Re(z),Im(z)\n0,1,2\n1,,\n2,-3,.5\n", [1 + 2j, np.nan, -3 + 0.5j]),
        ("real,imag\n1,2\n,\n-3,.5\n0,1\n", [1 + 2j, np.nan, -3 + 0.5j, 1j]),
        ("a,b\n,2.5\n1.5,\n0.5,1\n3,-1\n", [[np.nan, 2.5], [1.5, np.nan], [0.5, 1], [3, -1]]),
        (
            "t    a     b\n0  1.5   2.5\n1        3.5\n2  0.5\n3  1.0   1.5\n4  2.0   1.0\n",
            [[1.5, 2.5], [np.nan, 3.5], [0.5, np.nan], [1, 1.5], [2, 1]],
        ),
        ("v\n0.1234567890123456789\n1e-310\n", [0.1234567890123456789, 1e-310]),
    ],
)
def test_values(load, content, expected):
    assert_array_equal(load(content).measured, expected)


@pytest.mark.parametrize(
    ("times", "step"),
    [
        (np.round(np.arange(400) / 3, 2), 1 / 3),
        (np.round(np.arange(400) / 300, 3), 1 / 300),
        (np.round(1958 + (np.arange(400) + 0.5) / 12, 2), 1 / 12),
        (np.arange(400) + np.random.default_rng(0).uniform(-0.15, 0.15, 400), 1),
        (1_700_000_000_000_000_001 + 1001 * np.arange(400), 1001),
        (1.7e9 + 0.01 * np.arange(400), 0.01),
        (1_601_010_100 + np.arange(400), 1),
        (1e-12 * np.arange(400), 1e-12),
        (pd.date_range("1658-03-29", periods=400, freq="7D", unit="s").strftime("%Y%m%d"), 7 * 86400),
        (pd.date_range("1990-01-01", periods=400, freq="MS").strftime("%Y-%m"), 2629746),
        (pd.date_range("1990-01-01", periods=400, freq="MS").strftime("%Y%m"), 2629746),
        (pd.date_range("1940-01-01", periods=400, freq="MS").strftime("%b-%y"), 2629746),
        (pd.date_range("1990-01-01", periods=400, freq="ME").strftime("%F"), 2629746),
        (pd.period_range("1900", periods=400, freq="Q"), 3 * 2629746),
        (pd.date_range("1700", periods=400, freq="YS").strftime("%F"), 12 * 2629746),
        (pd.date_range("2021-03-27", periods=400, freq="h", tz="Europe/Berlin"), 3600),
        (pd.date_range("2021-01-01 23:00", periods=400, freq="min").strftime("%H:%M:%S"), 60),
        (pd.date_range("2021-01-01", periods=400, freq="7812500ns").round("ms"), 1 / 128),
    ],
)
@pytest.mark.parametrize("share", [1, 0.3])
def test_absent_rows_become_gaps(load, times, step, share):
    kept = np.random.default_rng(1).uniform(size=400) < share
    kept[[0, -1]], kept[200:260] = True, False
    dataset = load(series(np.asarray(times, dtype=object)[kept], "time,v"))
    assert_array_equal(~dataset.missing, kept)
    assert_allclose(dataset.dt, step, rtol=1e-3)


@pytest.mark.parametrize("dates", [pd.date_range("1999-10-31", periods=12, freq=f) for f in ("ME", "MS", "QE", "30D")])
def test_absent_dates_follow_the_calendar(load, dates):
    assert_array_equal(load(series(dates.delete([4, 5, 8]))).times, dates.to_numpy())


HOURS = [str(time) for time in TIMES]
DAYS = [f"0{day}/02/2020" for day in range(1, 10)]
AUTUMN = pd.date_range("2021-10-30 20:00", periods=12, freq="h", tz="Europe/Berlin").tz_localize(None)


@pytest.mark.parametrize(
    ("content", "message", "options", "size"),
    [
        (series(DAYS), "line 2.*day first or month first.*--date-order", {"date_order": "dmy"}, 9),
        (series([f"21/03/{day}" for day in range(10, 20)]), "year first", {"date_order": "ymd"}, 10),
        (series([*HOURS, HOURS[3]]), "lines 5 and 32.*--duplicates", {"duplicates": "first"}, N),
        (series(AUTUMN), "--timezone", {"timezone": "Europe/Berlin"}, 12),
        (series([*HOURS, "1975-07-13 10:30"]), "line 32.*off the regular grid", {"step": "30min"}, 2 * N - 1),
        (series(["1975-07-12 19:35", *HOURS]), "line 2.*off the regular grid", {"time": ("none",)}, N + 1),
        (
            series(np.cumsum(np.random.default_rng(0).exponential(60, 99)).round()),
            "--step",
            {"time": ("none",), "column": ("v",)},
            99,
        ),
        (series([*HOURS[:9], "1985-07-13 05:00", *HOURS[10:]]), "line 11.*away", {"step": "1h"}, 87682),
        ("0 1.5 7\n1 2.5 3\n2 0.5 9\n", "columns 2 .1.5., 3 .7.*--column", {"column": ("3",)}, 3),
        ('t,v\n0,"1,234"\n1,"2,500"\n', "line 2.*--decimal", {"decimal": "."}, 2),
        ("t\tv\n0\t998\n1\t1.002\n2\t997\n", "line 3.*--decimal", {"decimal": ","}, 3),
        ("1,5\n1,25\n2,5\n1,75\n", "one number or two", {"decimal": ","}, 4),
        ("t,v\n0,ERR\n1,2\n2,3\n3,1\n", "line 2: 'ERR'.*--missing", {"missing": ("ERR",)}, 4),
        ("v\n1.5\n<0.1\n2\n3\n1\n", "line 3: '<0.1'", {"missing": ("<0.1",)}, 5),
        ("0,9\n1,8\n2,7\n3,6\n4,5\nt,v\n0,1.5\n1,2\n2,1\n3,4\n4,1\n", "no header", {"header": 6}, 5),
    ],
)
def test_doubt_is_refused_and_an_option_settles_it(load, content, message, options, size):
    with pytest.raises(ValueError, match=message):
        load(content)
    assert load(content, **options).measured.shape == (size,)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        ("time,level\n", {}, "no numbers"),
        (bytes(range(256)) * 4, {}, "neither text nor"),
        ("t,v\n0,\n1,\n2,\n", {}, "'v' has no values"),
        ("t,v\n0,1\n1,inf\n2,3\n", {}, "line 3.*infinite"),
        ("t,v\n0,1.5\n,2\n2,3\n3,1\n", {"time": ("t",)}, "line 3.*not a time"),
        ("time,v\noops,1.5\n1,2\n2,3\n3,1\n", {}, "line 2.*oops"),
        (table().replace("07-13 05", "07-32 05"), {}, "line 11.*not a date"),
        (table().replace("07-13 05", "07-13 25"), {}, "line 11.*not a time"),
        (table() + "1975-07-1,0.5", {}, "line 32"),
        (
            series(f"2020-01-01 00:00:{s:02}" for s in range(20)).replace("2020-01-01 00:00:07", "2200-01-01 00:00:07"),
            {},
            "line 9.*limit is 20,000,000",
        ),
        (series([0, 1, 2, 3, 1e300, 5, 6, 7], "time,v"), {}, "line 6.*limit"),
        (table(decimal=","), {}, "line 2 has 3 cells"),
        ('t,v,note\n0,1,"open\n1,2,x\n2,3,y\n', {}, "line 2.*quotation"),
        ("t a b\n0 1.5 2.5\n1 3.5\n2 1.5 2.5\n3 1.5 2.5\n", {}, "line 3 has 2 of 3"),
        (table(), {"column": ("depth",)}, "'depth' is not one of.*'time', 'level °C'"),
        (table(), {"column": ("time",), "time": ("time",)}, "two purposes"),
        (table(), {"step": "10"}, "with a unit"),
        (table(), {"encoding": "klingon"}, "--encoding"),
        (table(), {"axis": 0}, "--axis does not apply"),
    ],
)
def test_refusals(load, content, options, message):
    with pytest.raises(ValueError, match=message):
        load(content, **options)


@pytest.mark.parametrize(("rule", "value"), [("first", 2), ("last", 5), ("mean", 3.5)])
def test_duplicate_rules(load, rule, value):
    dataset = load("time,v\n0,1\n1,2\n2,3\n1,5\n1,\n", duplicates=rule)
    assert_array_equal(dataset.measured, [1, value, 3])


def test_columns_by_name_number_and_as_complex_parts(load):
    content = "t,North (m),East (m)\n0,1.5,2\n1,2.5,3\n2,0.5,1\n"
    assert list(load(content).parts) == ["North (m)", "East (m)"]
    for wanted in ("East (m)", "east", "3"):
        assert_array_equal(load(content, column=(wanted,)).measured, [2, 3, 1])
    assert_array_equal(load(content, column=("north",), imag="east").measured, [1.5 + 2j, 2.5 + 3j, 0.5 + 1j])


def test_an_unusable_column_does_not_cost_the_others(load):
    dataset = load("t,a,b,c,d\n0,1,-,2,1.5 m\n1,2,-,oops,2.5 m\n2,0,-,4,0.5 m\n")
    assert list(dataset.parts) == ["a"]
    assert len(dataset.report.warnings) == 3
    assert list(dataset.table.columns["c"]) == ["2", "oops", "4"]


def test_workbook(tmp_path):
    pytest.importorskip("openpyxl")
    frame = pd.DataFrame({"date": TIMES.normalize(), "time": TIMES.time, "level": EXPECTED})
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        pd.DataFrame({"notes": ["none"]}).to_excel(book, sheet_name="About")
        frame.to_excel(book, sheet_name="Tide", index=False, startrow=2, startcol=1)
    dataset = read(path, ReadOptions())
    assert_array_equal(dataset.measured, EXPECTED)
    assert_array_equal(dataset.times, TIMES.to_numpy())

    with pd.ExcelWriter(path, mode="a") as book:
        frame.assign(level=1.5).to_excel(book, sheet_name="Other", index=False)
    with pytest.raises(ValueError, match="--sheet"):
        read(path, ReadOptions())
    assert (read(path, ReadOptions(sheet="Other")).measured == 1.5).all()

"""Invented files in the manner of loggers and data portals: markers, headers, and columns that are no signals."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

N = 60
HOURS = pd.date_range("2021-06-01", periods=N, freq="h")
WAVE = np.round(np.sin(np.arange(N) / 3) + np.random.default_rng(0).normal(0, 0.05, N), 2)
GAPS = np.isin(np.arange(N), [0, 7, 8, 30])
ONE = np.arange(N) == 7


def csv(above="", **columns):
    return above + pd.DataFrame(columns, HOURS.rename("time")).to_csv(lineterminator="\n")


def rows(form, above, values=WAVE):
    return above + "".join(form.format(k=k, t=HOURS[k], v=v, w=-v) + "\n" for k, v in enumerate(values))


def marked(values, marker, where=GAPS):
    return np.where(where, marker, np.asarray(values, dtype=object))


def gaps_of(dataset):
    return {name: np.flatnonzero(np.isnan(signal)).tolist() for name, signal in dataset.signals().items()}


@pytest.mark.parametrize(
    ("values", "marker"),
    [
        (2 + WAVE, "99.00"),
        (np.round(180 + 170 * WAVE), "999"),
        (1013 + WAVE, "999.9"),
        (1013 + 9 * WAVE, "99.99"),
        (30_000 + 25_000 * WAVE, "-99"),
        (2 + WAVE, "-9.99"),
        (2 + WAVE, "-0.99"),
        (WAVE, "-9999"),
        (WAVE, "-6999"),
        (WAVE, "-32768"),
        (WAVE, "9.96921e36"),
        (WAVE, repr(float(np.float32(-99.9)))),
        (20 + WAVE, "-127"),
        (np.zeros(N), "99.9"),
        (np.where(np.arange(N) == 20, 400, 2 + WAVE), "99"),
        (WAVE, "MM"),
        (WAVE, "***"),
        (WAVE, "INF"),
        (WAVE, "No Data"),
    ],
)
@pytest.mark.parametrize("where", [GAPS, np.arange(N) % 4 > 0], ids=["few", "most"])
def test_markers_are_gaps(load, values, marker, where):
    dataset = load(csv(v=marked(values, marker, where)))
    assert_array_equal(dataset.measured, np.where(where, np.nan, values))
    assert f"in column 'v' for {where.sum()} gaps" in " ".join(dataset.report.notes)


@pytest.mark.parametrize(
    "values",
    [
        marked(np.round(100 + 20 * WAVE), 99),
        marked(np.round(130 + 25 * WAVE), 99),
        np.minimum(99, np.round(80 + 30 * WAVE)),
        np.where(WAVE > 0, 100, 99),
        marked(1003 + 3 * WAVE, 999.0),
        marked(np.round(3 * WAVE), -9),
        np.clip(np.round(50_000 * WAVE), -32768, 32767),
        np.where(WAVE > 0, 1500 + WAVE, 0),
        np.where(WAVE > 0, 5, WAVE / 100),
        6e23 * (2 + WAVE),
    ],
)
def test_measurements_that_look_like_markers_are_data(load, values):
    assert_array_equal(load(csv(v=values)).measured, values.astype(float))


def test_a_marker_belongs_to_its_column(load):
    content = csv(bearing=marked(np.round(100 + 20 * WAVE), 99), height=marked(2 + WAVE, 99), dew=np.full(N, 999))
    dataset = load(content)
    assert gaps_of(dataset) == {"bearing": [], "height": [0, 7, 8, 30]}
    assert dataset.report.warnings == ["column 'dew' has no values (left as it is)"]
    for option in ("none", "height=none"):
        assert not load(content, missing=(option,)).missing.any()
    assert gaps_of(load(content, missing=("none", "3=99"))) == gaps_of(dataset)
    assert 7 in gaps_of(load(content, missing=("bearing=99",)))["bearing"]
    with pytest.raises(ValueError, match="--missing 'depth' is not one of"):
        load(content, missing=("depth=99",))


@pytest.mark.parametrize("marker", ["-999", "MM"])
def test_once_in_each_of_two_columns_is_a_repeat(load, marker):
    assert gaps_of(load(csv(a=marked(WAVE, marker, ONE), b=marked(-WAVE, marker, ONE)))) == {"a": [7], "b": [7]}


@pytest.mark.parametrize(
    ("values", "marker", "where"),
    [
        (WAVE, -999, ONE),
        (np.round(150 + 140 * WAVE), -1, GAPS),
        (500 + 200 * WAVE, 999, GAPS),
        (np.full(N, 99), 99, GAPS),
    ],
)
def test_a_doubtful_marker_is_pointed_out(load, values, marker, where):
    dataset = load(csv(v=marked(values, marker, where)))
    assert not dataset.missing.any()
    assert f"--missing {marker} " in dataset.report.warnings[0]


@pytest.mark.parametrize(
    ("above", "marker", "taken"),
    [
        ("# NULL VALUE -0.5555\n", -0.5555, True),
        ("missing_value = 0.5555\n", 0.5555, True),
        ("NODATA_value,0.5555\n\n", 0.5555, True),
        ("# bad_flag = -9.990e-29\n", -9.99e-29, True),
        ("Hours that are missing hold -77.\n", -77, True),
        ("Missing values: 12\n", 12, False),
        ("Quality (0 = good, 9 = missing)\n", 9, False),
    ],
)
def test_declared_nulls(load, above, marker, taken):
    assert_array_equal(load(csv(above, v=marked(WAVE, marker, ONE))).missing, ONE & taken)


@pytest.mark.parametrize("text", ["3.363T", "-99.000N", "12.5*", "0.2 E"])
def test_a_flagged_number_is_a_gap(load, text):
    dataset = load(csv(v=marked(WAVE, text, ONE)))
    assert_array_equal(dataset.measured, np.where(ONE, np.nan, WAVE))
    assert_array_equal(dataset.table.flagged["v"], np.where(ONE, text, ""))


COMMAS, SPACES = "{t},{v},{w}", "{t:%FT%T} {v:8} {w:8}"
HEADERS = {
    "unknown units": rows(COMMAS, "when,a,b\nlocal,furlong,stone\n"),
    "repeated units": rows("{k};{v};{w}", "depth;a;b\nfathom;Torr;Torr\n"),
    "units that are numbers": rows(COMMAS, "time,a,b\nUTC,1e-3,1\n"),
    "dashes for units": rows("{t:%Y%m%d%H},{v},{w}", "time,a,b\n-,-,-\n"),
    "units after a blank line": rows(COMMAS, "time,a,b\nlocal,kip,knot\n\n"),
    "station, names, units, codes": rows(COMMAS, 'LOG,Hill,X7\nTIMESTAMP,a,b\nTS,C,kPa\n"",Avg,Tot\n'),
    "field widths": rows("{t}\t{v}\t{w}", "# a note, with a comma\n#\ndatetime\ta\tb\n20d\t14n\t14n\n"),
    "a heading over the names": rows(COMMAS, "Site,North,South\ntime,a,b\n"),
    "a comment below the names": rows(COMMAS, "time,a,b\n# checked, signed, sealed\n"),
    "a comment above the names": rows(COMMAS, "# time, place, action\nwhen,a,b\n"),
    "a title of three words": rows(SPACES, "Quay tide gauge\nwhen a b\n"),
    "units in words": rows(SPACES, "time a b\nlocal furlong stone\n"),
    "a table of settings": rows("{k},{v},{w}", "lat,lon,height\n52.5,13.4,38\n\ntime,a,b\n"),
    "numbers in the preamble": rows("{k}, {v}, {w}", "7, 1001\nDoe, Jane\n2021, 06, 01\n1\n1, 1, 1\nUTC_s, a, b\n"),
    "a bar after the names": rows(SPACES, " Format  Exchange-2   |\nDATE   a   b   |\n"),
    "two exports with units": "".join(
        "time,a,b\nlocal,kip,knot\n" + "".join(half)
        for half in np.split(np.array(rows(COMMAS, "").splitlines(True)), 2)
    ),
    "a legend below": rows("{t:%Y%m%d:%H%M},{v},{w}", "time,a,b\n") + "\na: level (m)\nPortal, 2001-2023\n",
    "a sentence below": rows("{k} {v} {w}", "t a b\n") + "None in 1824.\n",
    "intervals": rows("{t:%F %H:%M} - {t:%F %H}:59,{v},{w}", "period,a,b\n"),
    "dots in the time": rows("{t:%F;%H.%M.%S};{v};{w}", "Date;Time;a;b\n"),
    "a remark on some rows": rows(SPACES, "time a b\n").removesuffix("\n") + "  Provisional\n",
}


@pytest.mark.parametrize("content", HEADERS.values(), ids=HEADERS)
def test_the_names_are_found(load, content):
    dataset = load(content)
    assert list(dataset.parts) == ["a", "b"]
    assert_array_equal(dataset.measured, np.c_[WAVE, -WAVE])


@pytest.mark.parametrize(
    ("form", "above"),
    [
        ("{k},{v}", "pitch,a\nHertz,Decibel\n"),
        ("{k},{v}", "elapsed,a\nhours,fathom\n"),
        ("{k},{v}", "Station,Quay\npitch,a\n"),
        ("{k},{v}", "Operator,Doe\nShip,Gull\npitch,a\n"),
        ("{k:5} {v:8}", "pitch        a\nHertz  Decibel\n"),
    ],
)
def test_the_names_of_two_columns(load, form, above):
    assert list(load(rows(form, above)).parts) == ["a"]


@pytest.mark.parametrize(
    "above",
    [
        "# Levels of the quay\n",
        "# NULL VALUE is -99\n",
        "Site: North Quay pier\n",
        "#                     decimal   monthly   mean\n",
        " Northtown\n 52.5 13.4 m\n",
    ],
)
def test_a_preamble_is_neither_header_nor_data(load, above):
    dataset = load(
        rows("{t:%FT%T} {v} {w} 0", above) if ":" in above or "#" in above else rows("{k} {v} {w} 0", above),
        column=("2",),
    )
    assert list(dataset.parts) == ["column2"]
    assert_array_equal(dataset.measured, WAVE)


@pytest.mark.parametrize("above", ["Station,490\n", '{"station": 490}\n', "<html><pre>\n"])
def test_a_setting_or_markup_above_two_columns(load, above):
    assert_array_equal(load(rows("{t},{v}", above)).signals()["column2"], WAVE)


@pytest.mark.parametrize("date", ["%Y %j %m %d %H", "%Y %j %H"])
def test_the_day_of_the_year_without_a_header(load, date):
    dataset = load(rows(f"{{t:{date}}} {{v}}", ""), column=(str(len(date.split()) + 1),))
    assert_array_equal(dataset.times, HOURS.to_numpy())


@pytest.mark.parametrize(
    ("form", "above", "step", "seconds"),
    [
        ("{k},{v},", "X,a,Start,Increment\nSequence,Volt,-5e-05,2e-06\n", 2e-6, False),
        ("\t{v}", "Version\t2\nX0\t0.0\nDelta_X\t0,004\n***\nX_Value\ta\tComment\n", 0.004, False),
        ("{v}", "# Sampling rate (Hz): 250\na\n", 0.004, True),
        ("{k},{v}", "Sample Rate,2 kSa/s\nindex,a\n", 0.0005, True),
        ("{v}", "# interval = seconds: 60\na\n", 60, True),
        ("{k},{v}", "Logging interval: 10 min\ntime,a\n", 1, False),
        ("{t},{v}", "Sample rate: 10 Hz\ntime,a\n", 3600, True),
        ("{v}", "# dt = 1 s\n# Sample rate: 10 Hz\na\n", 1, False),
    ],
)
def test_a_declared_step_counts_where_no_column_gives_one(load, form, above, step, seconds):
    dataset = load(rows(form, above))
    assert_array_equal(dataset.signals()["a"], WAVE)
    assert (dataset.dt, dataset.seconds) == (pytest.approx(step), seconds)


DRAW = np.random.default_rng(1)


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [
        ("end", (HOURS + pd.Timedelta("1h")).strftime("%Y%m%d%H%M"), "another time"),
        ("ticks", 3_600_000 * np.arange(N) + 312, "another time"),
        ("elapsed", np.arange(N) ** 1.1, "another time"),
        ("julian", 2459366.5 + np.arange(N) / 24, "another time"),
        ("utc", HOURS.astype(str), "another time"),
        ("rec", 700 + np.arange(N) % 40, "a counter"),
        ("sky", DRAW.choice([0, 1, 3, 45, 61, 80, 95], N), "category codes"),
        ("pump", np.repeat([1, 5, 2, 7, 3, 6, 4, 1, 4, 2], 6), "category codes"),
        ("relay", 1 * (WAVE > 0), "category codes"),
        ("weathercode", np.round(9 + 5 * WAVE), "category codes"),
        ("site", ["quay"] * N, "text"),
        ("height", np.full(N, 2.5), "constant"),
    ],
)
def test_what_is_no_signal_is_skipped_with_a_warning(load, name, values, reason):
    content = csv(**{"v": WAVE, name: values})
    dataset = load(content)
    assert list(dataset.parts) == ["v"]
    assert f"{name!r} ({reason})" in dataset.report.warnings[0]
    assert list(dataset.table.columns[name]) == [line.split(",")[2] for line in content.splitlines()[1:]]
    assert (name in load(content, column=("all",)).codes) == (reason == "category codes")


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("meter", np.cumsum(DRAW.integers(1, 9, N))),
        ("ramp", 0.37 * np.arange(N)),
        ("temperature", np.round(20 + 2 * WAVE)),
        ("rain", np.where(np.arange(N) % 3, 0, DRAW.integers(1, 9, N))),
        ("showers", np.r_[np.zeros(N - 11), 1, 1, 2, 2, 3, 3, 9, 9, 20, 42, 42]),
        ("power (kW)", 2 * (WAVE > 0)),
        ("state of charge", 50 + 9 * WAVE),
    ],
)
def test_whole_or_rising_measurements_are_signals(load, name, values):
    assert_allclose(load(csv(**{"v": WAVE, name: values})).signals()[name], values)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ('t,a,b\n0,"1,200.5","2,618"\n1,900.25,"1,990"\n', [2618, 1990]),
        ("t;a;b\n0;1,5;2.618\n1;0,25;990\n", [2618, 990]),
    ],
)
def test_a_neighbour_settles_the_decimal_mark(load, content, expected):
    assert_array_equal(load(content).signals()["b"], expected)


def test_a_counter_does_not_stand_in_for_a_faulty_signal(load):
    with pytest.raises(ValueError, match="'about 1' in column 'v'"):
        load(csv(n=700 + np.arange(N), v=marked(WAVE, "about 1", ONE)))


@pytest.mark.parametrize(
    ("header", "stamps", "first", "last"),
    [
        ("Year,Quarter", [f"{1990 + k // 4},{k % 4 + 1}" for k in range(12)], "1990-01", "1992-10"),
        ("Year,Qtr", [f"{1990 + k // 4},Q{k % 4 + 1}" for k in range(12)], "1990-01", "1992-10"),
        ("period", pd.date_range("2010", periods=12, freq="MS").strftime("%Y %b"), "2010-01", "2010-12"),
        ("time", [f"Tue Jan  3 {k:02}:00:00 2023" for k in range(12)], "2023-01-03", "2023-01-03T11"),
        ("time", [f"Tue Jan 31 {k:02}:00:00 UTC 2023" for k in range(12)], "2023-01-31", "2023-01-31T11"),
        ("Date,Hour Ending", [f"2023-01-03,{k}" for k in range(13, 25)], "2023-01-03T13", "2023-01-04"),
    ],
)
def test_an_absent_row_is_the_only_gap(load, header, stamps, first, last):
    dataset = load("\n".join([f"{header},v", *(f"{t},{np.sin(k):.2f}" for k, t in enumerate(stamps) if k != 5)]))
    assert list(dataset.times[[0, -1]]) == [np.datetime64(first), np.datetime64(last)]
    assert dataset.missing.tolist() == [k == 5 for k in range(12)]
    assert not dataset.report.warnings


@pytest.mark.parametrize(("header", "form"), [("month", "{}.{:02}"), ("Year,Period", "{},{}")])
def test_pauses_that_recur_are_pointed_out(load, header, form):
    text = "\n".join([f"{header},v", *(f"{form.format(2010 + k // 4, k % 4 + 1)},{np.sin(k):.2f}" for k in range(40))])
    (warning,) = load(text).report.warnings
    assert re.match("the rows pause every (100|12) steps, as before line 6.*--time none", warning)


@pytest.mark.parametrize(("absent", "line"), [(None, None), (20, 22), (51, 53), (52, 54)])
def test_an_absent_week_is_pointed_out(load, absent, line):
    rows = (f"{2021 + k // 52},{k % 52 + 1},{np.sin(k):.2f}" for k in range(130) if k != absent)
    warnings = load("\n".join(["year,week,cases", *rows])).report.warnings
    assert [f"line {line}" in each for each in warnings if "skips a week" in each] == [True] * (absent is not None)


def test_a_serial_number_in_the_first_row_is_no_signal(load):
    dataset = load("t,v,Serial Number\n0,0.5,10012345\n" + "".join(f"{k},{np.sin(k):.2f}\n" for k in range(1, 20)))
    assert list(dataset.parts) == ["v"]
    assert "'Serial Number' (only in the first row)" in dataset.report.warnings[0]


def test_a_setting_above_a_lone_column_is_not_its_name(load):
    dataset = load("Sample rate: 250 Hz\nvolts\n" + "\n".join(map(str, WAVE)))
    assert (list(dataset.parts), dataset.dt) == (["volts"], 0.004)

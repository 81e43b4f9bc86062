"""Each piece of advice in a refusal or a warning is followed, as it is written, to the right result."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest

from proxcg._cli import instruments, recovering, run
from proxcg._recovery.result import unrecovered

HOURS = pd.date_range("2021-06-01", periods=48, freq="h")
OPTIONS = (
    r"--(?:step|duplicates|group|missing|timezone|time|date-order|decimal|delimiter|column) (?:'[^']*'|,|[^\s,;]+)"
)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Read and write with the command. What is recovered does not matter here."""
    monkeypatch.setattr(
        instruments, "recover_each", lambda signals, work: [unrecovered(each.samples) for each in signals]
    )
    monkeypatch.setattr(recovering, "_answer", lambda r, *_, **__: recovering.Answer.failed(r.data, {}, ""))

    def command(content, options=""):
        (tmp_path / "in.csv").write_text(content, encoding="utf-8")
        code = run(
            ["recover", str(tmp_path / "in.csv"), "-o", str(tmp_path / "out.csv"), "--json", *shlex.split(options)]
        )
        out, err = capsys.readouterr()
        return [(s["samples"], s["missing"]) for s in json.loads(out)["signals"]] if code == 0 else None, err

    return command


def csv(times, header="time,v", row="{t},{v:.3f}"):
    return "\n".join([header, *(row.format(t=t, v=np.sin(k), k=k) for k, t in enumerate(times))]) + "\n"


def local(start):
    return pd.date_range(start, periods=24, freq="30min", tz="Europe/Berlin").tz_localize(None)


def long(*labels, shift=0):
    rows = (
        f"{t + j * pd.Timedelta(shift)},{label},{np.sin(k + j):.3f}"
        for k, t in enumerate(HOURS)
        for j, label in enumerate(labels)
    )
    return "\n".join([",".join(["time", "unit of use", "site"][: labels[0].count(",") + 2]) + ",v", *rows])


WHOLE, QUARTERS = [(48, 0)], pd.date_range(HOURS[24], periods=93, freq="15min")
CASES = {
    "one row off": (csv([*HOURS, "2021-06-01 10:20:00"]), "off the regular grid", [WHOLE, [(49, 0)]]),
    "numbers off": (csv([*range(48), 10.4], "t,v"), "off the regular grid", [WHOLE, [(49, 0)]]),
    "a burst": (csv(HOURS.union(QUARTERS[:9])), "short stretch is sampled faster", [WHOLE, [(189, 135)]]),
    "a burst of seconds": (
        csv(HOURS.union(pd.date_range(HOURS[9], periods=61, freq="10s"))),
        "short stretch is sampled faster",
        [WHOLE, [(16921, 16813)]],
    ),
    "two rates": (csv(HOURS.union(QUARTERS)), "two sampling rates", [WHOLE]),
    "two unrelated rates": (
        csv([*range(0, 150, 15), *range(150, 301, 10)], "t,v"),
        "two sampling rates",
        [[(21, 0)], [(31, 5)]],
    ),
    "spring": (csv(local("2021-03-27 22:00")), "clocks go forward", [[(24, 0)]]),
    "autumn": (csv(local("2021-10-30 22:00")), "clocks go back", [[(24, 0)]]),
    "nights": (csv(pd.date_range("2021-06-01 09:00", periods=32, freq="bh")), "pause every day", [[(32, 0)]]),
    "two campaigns": (csv(HOURS.union(HOURS + pd.Timedelta("30D"))), "follows a gap", [[(96, 0)]]),
    "a far row": (csv([*HOURS, "2021-07-01"]), "away from the other rows", [[(721, 672)]]),
    "a repeated time": (csv([*HOURS, HOURS[3]]), "duplicates in time", [WHOLE, [(49, 0)]]),
    "two units": (long("m³", "kWh"), "several signals", [WHOLE * 2]),
    "numbered sensors": (long("17", "29", "31"), "several signals", [WHOLE * 3]),
    "sites and quantities": (long("o3,north", "no2,north", "o3,south", "no2,south"), "several signals", [WHOLE * 4]),
    "sensors in turn": (long("a", "b", shift="30min"), "take turns", [WHOLE * 2]),
    "sensors a moment apart": (long("a", "b", "c", shift="7s"), "several signals", [WHOLE * 3]),
    "years for each country": (
        csv([f"{land},{year}" for land in ("Chad", "Peru", "Fiji") for year in range(1990, 2010)], "land,year,v"),
        "starts anew",
        [[(20, 0)] * 3, [(60, 0)]],
    ),
    "countries for each year": (
        csv([f"{land},{year}" for year in range(1990, 2010) for land in ("Chad", "Peru", "Fiji")], "land,year,v"),
        "starts anew",
        [[(20, 0)] * 3],
    ),
    "day or month": (csv(f"0{day}/02/2020" for day in range(1, 10)), "day first or month", [[(9, 0)], [(9, 0)]]),
    "thousands": (csv(range(9), "t,v", '{t},"1,{k}07"'), "thousands separator", [[(9, 0)], [(9, 0)]]),
    "one number or two": ("1,5\n1,25\n2,5\n1,75\n", "one number or two", [[(4, 0)], None]),
    "texts": (csv(HOURS).replace("0.141", "<0.1").replace("0.657", "low battery"), "not a number", [[(48, 2)]]),
    "a lone marker": (
        csv(HOURS, "time,sea level,w", "{t},{v:.3f},{v:.2f}").replace("0.141", "-999"),
        "-999",
        [[(48, 1), (48, 0)]],
    ),
    "only a time": ("time\n1.5\n2.5\n3.5\n4.5\n", "only the time", [[(4, 0)]]),
}


@pytest.mark.parametrize(("content", "cause", "results"), CASES.values(), ids=CASES)
def test_advice_works(command, content, cause, results):
    (message,) = [line for line in command(content)[1].splitlines() if cause in line]
    choices = re.findall(rf"(?:{OPTIONS} ?)+", message)
    assert [command(content, choice)[0] for choice in choices] == results


def test_different_quantities_are_not_averaged_in_silence(command):
    assert "--duplicates" not in command(long("m³", "kWh"))[1]
    assert "--group 'unit of use'" in command(long("m³", "kWh"), "--duplicates mean")[1]


def test_a_grid_that_is_too_long(command, monkeypatch):
    monkeypatch.setattr("proxcg._io.tables.irregular.MAX_SAMPLES", 100)
    content = csv([*range(0, 40), *range(160, 200)], "t,v")
    assert command(content, re.search(r"or pass (.*)", command(content)[1])[1])[0] == [(21, 11)]

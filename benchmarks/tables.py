"""The time and memory that it takes to read and to write long tables.

python benchmarks/tables.py            a million rows, beside pandas.read_csv
python benchmarks/tables.py --limit    also a grid just under the limit of 20 million samples, and a file just over it
"""

import argparse
import multiprocessing
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from common import environment, peak_memory, table

from proxcg import _io
from proxcg._io.dataset import MAX_SAMPLES

ROWS = 1_000_000
FORMS = {
    "ISO dates": ({}, {"parse_dates": [0]}),
    "seconds": ({}, {}),
    "day first, decimal commas": (
        {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"},
        {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M", "parse_dates": [0]},
    ),
}


def ours(path, output=None):
    try:
        dataset = _io.read(path, _io.ReadOptions())
    except ValueError:
        return "refused"
    if output:
        filled = np.random.default_rng(0).normal(size=dataset.measured.shape)
        _io.write(output, dataset, _io.Estimate(filled, filled, filled.copy(), dataset.missing))
    return f"{len(dataset.measured):,} samples"


def theirs(path, options):
    return f"{len(pd.read_csv(path, **options)):,} samples"


def measure(task, *arguments):
    start = time.process_time()
    return {"result": task(*arguments), "CPU s": time.process_time() - start, "MB": round(peak_memory())}


def in_a_new_process(task, *arguments):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(measure, (task, *arguments))


def reading(folder):
    values = np.sin(np.arange(ROWS) / 50) + np.random.default_rng(0).normal(0, 0.01, ROWS)
    for form, (written, told) in FORMS.items():
        times = np.arange(ROWS) / 100 if form == "seconds" else pd.date_range("2020-01-01", periods=ROWS, freq="min")
        pd.DataFrame({"time": times, "v": values.round(6)}).to_csv(path := folder / "in.csv", index=False, **written)
        row, peer = in_a_new_process(ours, path), in_a_new_process(theirs, path, told)
        yield {"task": f"read, {form}"} | row | {"x pandas": row["CPU s"] / peer["CPU s"], "pandas MB": peer["MB"]}


def at_the_limit(folder):
    seconds = np.flatnonzero(np.arange(MAX_SAMPLES - 1000) % 200_000 < 1000)
    times = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.append(seconds, MAX_SAMPLES - 1000), "s")
    pd.DataFrame({"time": times, "v": np.sin(np.arange(len(times)))}).to_csv(path := folder / "in.csv", index=False)
    yield {"task": "read and write, just under the limit"} | in_a_new_process(ours, path, folder / "out.csv")
    (folder / "out.csv").unlink()
    with path.open("w") as file:
        file.write("time,v\n")
        file.writelines(f"{k},0.{k % 9973:04}\n" for k in range(MAX_SAMPLES + 1))
    yield {"task": "read, one row over the limit"} | in_a_new_process(ours, path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--limit", action="store_true", help="takes minutes, and 2 GB of disk")
    limit = parser.parse_args().limit
    print(environment("pandas"))
    with tempfile.TemporaryDirectory() as name:
        print(table([*reading(Path(name)), *(at_the_limit(Path(name)) if limit else ())]))

"""pandas and the csv module, which each split some of a file's rows, agree on all of them."""

import csv
import io

import numpy as np
import pytest

from proxcg._io.tables.rows import Rows

CELLS = ["", "", "1.5", " padded ", "a,b;c", 'a "quoted" word', "two\nlines", '5"', "NA", "é", "#", "\t"]


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize("seed", range(20))
def test_ragged_and_quoted_rows(delimiter, seed):
    rng = np.random.default_rng(seed)
    table = [[CELLS[k] for k in rng.integers(len(CELLS), size=rng.integers(1, 7))] for _ in range(30)]
    csv.writer(text := io.StringIO(), delimiter=delimiter, lineterminator="\n").writerows(table)
    rows, chosen = Rows(text.getvalue().encode(), delimiter), np.flatnonzero(rng.uniform(size=30) < 0.7)
    columns = rows.columns(chosen)
    for place, row in enumerate(chosen):
        expected = [cell.strip() for cell in table[row]]
        assert rows[row] == expected
        assert [column[place] for column in columns] == expected + [""] * (len(columns) - len(expected))
        assert rows.lines[row] == 1 + row + sum(cell.count("\n") for cells in table[:row] for cell in cells)


@pytest.mark.parametrize(("odd", "value"), [("1D2", 100), ('"1,200.5"', 1200.5), ("n.A.", np.nan), ("7", 7)])
def test_a_cell_that_the_sample_misses(load, odd, value):
    values = np.random.default_rng(0).normal(size=5000)
    cells = [odd if k == 1 else repr(v) for k, v in enumerate(values.tolist())]
    dataset = load("t,v,lat\n" + "".join(f"{k},{cell},52.50\n" for k, cell in enumerate(cells)))
    values[1] = value
    np.testing.assert_array_equal(dataset.measured, values)
    assert set(dataset.table.columns["lat"]) == {"52.50"}

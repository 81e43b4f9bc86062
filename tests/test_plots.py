"""The pictures show the right samples, for every kind of recovery."""

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal

from proxcg import recover
from proxcg._plots import Trace, draw

DAMAGED = np.cos(2 * np.pi * np.arange(96) / 12) + np.random.default_rng(0).normal(0, 1e-3, 96)
DAMAGED[40:44], DAMAGED[70] = np.nan, 2.0


@pytest.fixture(autouse=True)
def headless():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def points(axes, label):
    return next(line for line in axes.lines if line.get_label() == label).get_data()


def test_series_is_drawn_in_its_own_time():
    hours = pd.date_range("2021", periods=96, freq="h")
    figure = recover(pd.Series(DAMAGED, hours, name=r"cost $\x$")).plot()
    whole, _, spectrum = figure.axes
    assert_array_equal(points(whole, "filled")[0], hours[40:44])
    assert_array_equal(points(whole, "outlier")[1], [2.0])
    assert [band.get_label() for band in whole.collections] == ["90% interval"]
    frequencies, amplitudes = points(spectrum, "after")
    assert "per day" in spectrum.get_xlabel()
    assert_allclose([frequencies[amplitudes.argmax()], amplitudes.max()], [2, 1], rtol=0.01)
    figure.savefig(io.BytesIO(), dpi=30)


@pytest.mark.filterwarnings("ignore::proxcg.RecoveryWarning")
def test_a_row_for_each_signal():
    figure = recover(pd.DataFrame({"a": DAMAGED, "b": "text"})).plot()
    assert [axes.get_title("left")[:7] for axes in figure.axes[::3]] == ["a: expe", "b: not "]
    figure.savefig(io.BytesIO(), dpi=30)


def test_a_long_signal_is_thinned_but_keeps_its_peak():
    signal = np.zeros(300_000, dtype=complex)
    signal[123_457] = 5
    figure = draw([Trace("", signal, signal, signal, signal.real < 0)])
    assert max(len(line.get_xdata()) for axes in figure.axes for line in axes.lines) < 10_000
    assert points(figure.axes[0], "model")[1].max() == 5


@pytest.mark.parametrize(("shape", "value"), [((1,), 0), ((9,), 1e-12), ((8, 9), 0), ((4, 5, 6), 1e-12)])
def test_flat_signals_of_any_shape(shape, value):
    signal = np.full(shape, float(value))
    figure = draw([Trace("", signal, signal, signal, signal < 0)])
    figure.savefig(io.BytesIO(), dpi=30)
    assert sum(len(axes.images) for axes in figure.axes) == (4 if len(shape) > 1 else 0)

"""Channels that fill each other: the algebra against dense matrices, and whole recoveries against known records."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, signal

import proxcg
from proxcg._recovery.markov.regression import telling_lags, vector_taps
from proxcg._recovery.markov.smoother import Conditional
from proxcg._recovery.markov.vector import VectorAutoregression
from proxcg._recovery.observations import Observations
from proxcg._recovery.relations import related_groups
from proxcg._recovery.selection.patterns import joint_holdouts

pytestmark = pytest.mark.filterwarnings("ignore::proxcg.RecoveryWarning")

N = 500
T = np.arange(N)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def red(rng, pole, *shape):
    return signal.lfilter([1], [1, -pole], rng.normal(size=shape))


def related(rng, channels=4):
    return rng.uniform(0.5, 1.5, (channels, 1)) * red(rng, 0.9, N) + 0.2 * red(rng, 0.3, channels, N)


def scattered(clean, rng, share=0.1):
    return np.where(rng.random(clean.shape) < share, np.nan, clean)


def joint(data, **options):
    return proxcg.recover(data, axis=1, joint=True, **options)


def errors(recovery, clean):
    gaps = recovery.missing
    departures = clean - clean.mean(axis=1, keepdims=True)
    return np.linalg.norm(gaps * (recovery.filled - clean), axis=1) / np.linalg.norm(gaps * departures, axis=1)


def test_the_gaps_have_the_conditional_law_of_the_stages(rng):
    stages = [np.eye(3) + 0.3 * rng.normal(size=(order + 1, 3, 3)) for order in (0, 1, 2, 7)]
    stages[-1][3:6] = 0
    operator = np.zeros((20, 3, 20, 3))
    for time in range(20):
        for lag, tap in enumerate([taps for taps in stages if len(taps) <= time + 1][-1]):
            operator[time, :, time - lag] = tap
    precision, process = operator.reshape(60, 60).T @ operator.reshape(60, 60), VectorAutoregression(tuple(stages))
    values, seen = rng.normal(size=60), rng.random(60) < 0.6
    covariance, conditional = linalg.inv(precision[~seen][:, ~seen]), Conditional(process, seen)
    assert_allclose(process.precision_diagonal(20).ravel(), precision.diagonal())
    assert_allclose(conditional.fill(values)[~seen], -covariance @ precision[~seen][:, seen] @ values[seen])
    assert_allclose(conditional.gap_variances(), covariance.diagonal())


def test_the_taps_and_the_season_of_a_known_process_are_found(rng):
    step, root = np.array([[0.4, 0.2], [0, 0.3]]), np.array([[1, 0], [0.8, 0.6]])
    record = rng.normal(size=(6000, 2)) @ root.T
    for time in range(12, 6000):
        record[time] += step @ record[time - 1] + 0.4 * record[time - 12]
    lags = telling_lags(record, 40)
    assert list(lags) == [1, 2, 3, 12]
    taps = vector_taps(np.array([record.T, 0 * record.T]), 2, lags)
    assert_allclose(linalg.inv(taps[0].T @ taps[0]), root @ root.T, atol=0.05)
    assert_allclose(linalg.solve(taps[0], -taps[1]), step, atol=0.05)
    assert_allclose(linalg.solve(taps[0], -taps[12]), 0.4 * np.eye(2), atol=0.05)


def test_relations_are_found_with_a_delay_or_under_noise_and_not_by_chance(rng):
    white, slow = rng.normal(size=2003), red(rng, 0.995, 2000)
    rows = [white[3:], white[:-3], slow + 10 * rng.normal(size=2000), 10 * rng.normal(size=2000) - slow]
    grid = np.vstack([*rows, red(rng, 1, 3, 2000), rng.standard_t(2, (3, 2000))])
    (group,), is_related = related_groups(grid, rng.random(grid.shape) < 0.8)
    assert list(group) == list(np.flatnonzero(is_related)) == [0, 1, 2, 3]


def test_many_channels_are_split_into_groups_of_relatives(rng):
    families = rng.permutation(40) % 2
    grid = rng.normal(size=(2, 64))[families] + 0.2 * rng.normal(size=(40, 64))
    groups, _ = related_groups(grid, np.ones(grid.shape, bool))
    assert sorted(families[group].tolist() for group in groups) == [[0] * 20, [1] * 20]


@pytest.mark.parametrize("together", [False, True])
def test_samples_are_hidden_together_only_where_they_were_lost_together(rng, together):
    masks = np.broadcast_to(rng.random((1 if together else 3, 3000)) < 0.8, (3, 3000))
    first, second, _ = joint_holdouts([Observations(1.0 * mask, mask) for mask in masks], rng)
    assert second.hidden[first.hidden].mean() == pytest.approx(1 if together else 0.1, abs=0.06)
    assert first.hidden.sum() == pytest.approx(0.12 * masks[0].sum(), rel=0.25)


def test_an_outage_is_filled_from_the_other_channels_as_well_as_can_be(rng):
    clean = related(rng)
    data = np.where((T - 100 * np.arange(4)[:, None] - 50) % N < 40, np.nan, clean)
    recovery = joint(data)
    lower, upper = recovery.interval(0.9)
    assert errors(recovery, clean).max() < 0.3 < 0.6 < errors(proxcg.recover(data, axis=1), clean).mean()
    assert_allclose(np.log2(recovery.validation_error / errors(recovery, clean)), 0, atol=1.2)
    assert 0.8 < np.mean(((lower <= clean) & (clean <= upper))[recovery.missing]) < 0.98
    assert_allclose(recovery.noise, 0.15, atol=0.1)


def test_an_outage_of_all_channels_is_not_promised_the_help_of_any(rng):
    data = np.where(T % 120 > 90, np.nan, related(rng))
    assert joint(data).validation_error.min() > 0.5


def test_units_and_order_change_nothing(rng):
    data, units, order = scattered(related(rng), rng), np.array([[2.0**-30], [-1], [2.0**40], [8]]), [2, 0, 3, 1]
    assert_allclose(joint((units * data)[order]).filled / units[order], joint(data).filled[order], atol=0.05)


def test_unrelated_channels_get_what_they_would_alone(rng):
    data = scattered(np.array([np.sin(0.3 * T) + rng.normal(0, 0.01, N), red(rng, 0.9, N), np.full(N, 2.0)]), rng)
    assert_array_equal(joint(data).filled, proxcg.recover(data, axis=1).filled)


def test_dear_models_still_run_where_they_pay(rng):
    clean = np.sin(0.31 * T + rng.normal(size=(3, 1))) + rng.normal(size=(3, 1)) * np.sin(0.83 * T)
    data = scattered(clean + rng.normal(0, 0.01, clean.shape) + 8 * (rng.random(clean.shape) < 0.04), rng, 0.6)
    assert errors(joint(data), clean).max() < 0.01


@pytest.mark.parametrize("are_related", [False, True])
def test_an_event_that_channels_share_is_no_fault_but_a_spike_or_a_marker_is(rng, are_related):
    data = related(rng) if are_related else red(rng, 0.8, 4, N)
    data[:3, 200] += [30, 25, 40]
    data[1, 300], data[2:, 400] = 40, -99
    assert np.argwhere(joint(data).outliers).tolist() == [[1, 300], [2, 400], [3, 400]]


def test_channels_that_are_unusable_complex_or_copies_do_no_harm(rng):
    clean = related(rng, 2)
    rows = [clean[0], clean[0], clean[1], np.full(N, np.nan), np.exp(0.2j * T), np.where(T < 6, T, np.nan)]
    recovery = joint(scattered(np.array(rows), rng))
    assert list(recovery.errors) == [3]
    assert np.abs(recovery.filled[0] - clean[0])[~recovery.missing[1]].max() < 0.01
    assert np.abs(recovery.filled[4] - rows[4]).max() < 1e-6


def test_with_no_time_there_is_still_an_answer_and_a_warning(rng):
    recovery = joint(scattered(related(rng), rng), max_time=1e-9)
    assert np.isfinite(recovery.filled).all()
    assert not recovery.outliers.any()
    assert sum("max_time" in warning for warning in recovery.warnings) == 4


def test_an_array_of_channels_needs_its_axis():
    with pytest.raises(ValueError, match=r"joint.*axis="):
        proxcg.recover(np.ones((9, 9)), joint=True)

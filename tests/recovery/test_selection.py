"""Hidden samples look like the real gaps, and the selector follows them without knowing any model."""

from dataclasses import dataclass, field, replace

import numpy as np
import pytest
from scipy import ndimage

from proxcg._recovery.deadline import Deadline
from proxcg._recovery.models import models_for
from proxcg._recovery.observations import Observations
from proxcg._recovery.protocol import Prediction
from proxcg._recovery.selection.holdout import holdouts
from proxcg._recovery.selection.select import select
from proxcg._recovery.selection.stacking import stack


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def hide(observed, count=None, values=None):
    values = np.random.default_rng(1).normal(size=observed.shape) if values is None else values
    chosen = holdouts(Observations(values, observed), count or 1, np.random.default_rng(2))
    return chosen if count else chosen[0]


def run_lengths(mask):
    return np.bincount(ndimage.label(mask)[0].ravel())[1:]


def test_scattered_gaps_hide_single_samples(rng):
    observed = rng.random(5000) < 0.4
    holdout = hide(observed)
    assert not (holdout.hidden & ~observed).any()
    assert run_lengths(holdout.hidden).max() <= 2
    assert 0.08 < holdout.hidden.sum() / observed.sum() < 0.2
    assert holdout.weights.sum() == pytest.approx(1)


def test_folds_hide_different_samples(rng):
    assert np.sum([holdout.hidden for holdout in hide(rng.random(100) < 0.8, 5)], axis=0).max() == 1


def test_outages_hide_stretches_as_long_and_weigh_as_much(rng):
    observed = rng.random(5000) < 0.99
    observed[2000:2200] = False
    holdout = hide(observed)
    stretches = ndimage.binary_opening(holdout.hidden | ~observed, np.ones(150))
    assert holdout.weights[stretches[holdout.hidden]].sum() == pytest.approx(200 / np.sum(~observed), abs=0.05)


def test_gaps_in_a_rhythm_are_outages_however_much_is_missing():
    holdout = hide(np.arange(3000) % 30 < 12)
    assert holdout.weights[~holdout.is_single].sum() > 0.99


def test_the_outage_of_one_column_is_hidden_as_one():
    observed = np.ones((1000, 8), dtype=bool)
    observed[300:360, 2] = observed[700:760, 5] = False
    holdout = hide(observed)
    stretches = ndimage.binary_opening(holdout.hidden, np.ones((40, 1)))
    assert holdout.weights[stretches[holdout.hidden]].sum() > 0.9


def test_an_outage_at_an_end_is_tested_by_extrapolation():
    assert hide(np.arange(1000) < 900).hidden[800:900].all()


def test_missing_rows_hide_whole_rows(rng):
    hidden = hide(np.repeat(rng.random((60, 1)) < 0.5, 40, axis=1)).hidden
    assert hidden.any()
    np.testing.assert_array_equal(hidden.any(axis=1), hidden.all(axis=1))


def test_missing_outer_rows_are_tested_by_extrapolation(rng):
    observed = np.repeat(rng.random((60, 1)) < 0.6, 10, axis=1)
    observed[56:58], observed[58:] = True, False
    assert hide(observed).hidden[56:58].all()


def test_the_first_samples_of_a_decay_are_never_hidden(rng):
    decay = np.exp((1j - 0.01) * np.arange(1000))
    assert not any(holdout.hidden[:32].any() for holdout in hide(rng.random(1000) < 0.8, 5, decay))


def test_stacking_averages_independent_errors_and_drops_a_poor_model(rng):
    errors = np.array([[1], [1], [20]]) * rng.normal(size=(3, 2000))
    np.testing.assert_allclose(stack(errors, np.ones(2000), np.arange(2000)), [0.5, 0.5, 0], atol=0.05)


def test_a_poor_model_gets_no_weight_for_cancelling_a_good_one(rng):
    errors = np.array([[1], [-5]]) * rng.normal(size=200)
    np.testing.assert_array_equal(stack(errors, np.ones(200), np.arange(200)), [1, 0])


def test_few_errors_do_not_give_all_weight_to_the_luckiest_model(rng):
    errors = rng.normal(size=8) + 0.1 * rng.normal(size=(3, 8))
    assert stack(errors, np.ones(8), np.arange(8)).max() < 0.9


@dataclass(frozen=True)
class Oracle:
    """A model and its fit in one, which knows the truth to within each of its `errors` in turn."""

    name: str
    errors: tuple
    truth: np.ndarray = field(compare=False)
    log: list = field(compare=False)
    work: float = 1
    is_robust = False
    modes = None
    noise = 0.0

    def cost(self, data):
        return self.work

    def fit(self, data, context):
        for error in self.errors:
            self.log.append((self.name, error, data.mask))
            yield replace(self, errors=(error,))

    @property
    def signal(self):
        return self.truth + self.errors[0]

    def leave_one_out(self, data):
        return Prediction(self.signal, np.ones(data.shape))

    def refit(self, data):
        return self


def test_the_selector_steps_any_model_in_order_of_cost_while_it_gains(rng):
    truth, log = rng.normal(size=9000), []
    models = [
        Oracle("dear", (1.1, 0.5, 0.1, 0.2, 0.01), truth, log, work=3),
        Oracle("cheap", (1.0,), truth, log),
        Oracle("hopeless", (9.0, 0.01), truth, log, work=2),
        Oracle("useless", (0.0,), truth, log, work=np.inf),
    ]
    selection = select(models, Observations(truth, rng.random(9000) < 0.8), Deadline(), rng, lambda stage: None)
    steps = [("cheap", 1.0), ("hopeless", 9.0), *(("dear", error) for error in (1.1, 0.5, 0.1, 0.2))]
    assert [entry[:2] for entry in log] == steps
    assert not any((mask & selection.folds[0].holdout.hidden).any() for *_, mask in log)
    np.testing.assert_allclose(selection.signal, truth + 0.1)


def test_hidden_samples_shape_no_fit_that_is_validated_on_them(rng):
    time = np.arange(600)
    values = 10 + np.sin(2 * np.pi * time / 12) + np.cumsum(rng.uniform(-0.1, 0.1, 600)) + rng.uniform(-0.1, 0.1, 600)
    data = Observations(values, rng.random(600) < 0.8)

    def first_fold(data):
        return select(models_for(None), data, Deadline(), np.random.default_rng(5), lambda stage: None).folds[0]

    fold = first_fold(data)
    other = first_fold(replace(data, grid=values + 1e-3 * fold.holdout.hidden * rng.normal(size=600)))
    assert len(fold.trials) >= 4
    for model, trial in fold.trials.items():
        np.testing.assert_array_equal(other.trials[model].fit.signal, trial.fit.signal)

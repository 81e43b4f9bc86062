"""Select models for the channels of one record. Each has its own selector, in which the joint models compete."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._checks import Array, Mask
from ..deadline import Deadline
from ..markov.fitted import applies
from ..observations import Observations
from ..outliers.coincidence import shared
from ..protocol import Context, Fitted, Model, Prediction
from ..relations import related_groups
from .holdout import Holdout, holdouts
from .patterns import joint_holdouts
from .select import Report, Selection, Selector, fold_count
from .stacking import stack, without_slivers

_ENOUGH_ERRORS, _FEWEST_ERRORS = 50, 5  # Independent ones, in a group and in its median channel.
_POOLED_ODDS = 20  # That a channel is like its group, before its own errors are seen.
_PAYS = 0.85  # Dear models go on to another channel if they bring the mean square of the last below this share.


class Models(NamedTuple):
    """For all channels of a group at once, for each of them, and for a channel that the others do not help enough."""

    joint: Sequence[Model]
    quick: Sequence[Model]
    thorough: Sequence[Model]


def select_jointly(
    models: Models,
    channels: Sequence[Observations],
    owners: Array,
    measured: Array,
    deadline: Deadline,
    seed: int,
    report: Report,
) -> list[Selection]:
    """A selection for each channel, which for one that is related to no other is the one it would get alone.

    `measured` are the channels in their own units, with NaN in the gaps. Those of one owner are parts of one signal.
    """

    def faults_without_events() -> Mask:
        faults = np.array([selectors[k].screening.verdict.faults for k in range(len(channels))])
        raised = np.array([selectors[k].screening.raised for k in range(len(channels))])
        return faults & ~shared(faults, raised, measured, owners)

    members, is_related = _grouped(channels)
    groups = [_Group([channels[k] for k in each], is_related[each], models, deadline, seed, report) for each in members]
    selectors: dict[int, Selector] = {}
    for each, group in zip(members, groups, strict=True):
        selectors |= dict(zip(each, group.selectors, strict=True))
    alone = [k for k in range(len(channels)) if k not in selectors]
    for count, k in enumerate(alone):
        rng, time = np.random.default_rng(seed), deadline.share(1 / (len(channels) - count))
        selectors[k] = Selector(channels[k], holdouts(channels[k], fold_count(channels[k]), rng), time, rng)
        selectors[k].screen(models.thorough, report)
        selectors[k].validate()

    faults = faults_without_events()
    for each, group in zip(members, groups, strict=True):
        group.validate(faults[each])
        selectors |= dict(zip(each, group.selectors, strict=True))
    for k, own in enumerate(faults_without_events()):
        selectors[k].faults = own

    report("refitting")
    selections = {k: selectors[k].refitted(selectors[k].weights()) for k in alone}
    for each, group in zip(members, groups, strict=True):
        selections |= dict(zip(each, group.refitted(), strict=True))
    return [selections[k] for k in range(len(channels))]


def _grouped(channels: Sequence[Observations]) -> tuple[list[Array], Mask]:
    """`related_groups`, in an order that depends neither on that of the channels nor on their units."""

    def key(k: int) -> tuple[int, int]:
        values = channels[k].values
        return zlib.crc32(channels[k].mask.tobytes()), int(np.argmax(np.abs(values - values.mean())))

    able = np.array(sorted((k for k, channel in enumerate(channels) if applies(channel)), key=key), dtype=int)
    is_related = np.zeros(len(channels), dtype=bool)
    if len(able) < 2:
        return [], is_related
    record = _record([channels[k] for k in able])
    groups, is_related[able] = related_groups(record.grid, record.mask)
    return [able[rows] for rows in groups], is_related


class _Group:
    """Channels that help each other. Creating it tries the quick models, which find the outliers."""

    def __init__(
        self,
        channels: list[Observations],
        is_related: Mask,
        models: Models,
        deadline: Deadline,
        seed: int,
        report: Report,
    ) -> None:
        self._channels, self._models, self._deadline, self._report = channels, models, deadline, report
        self._record, self._rng, self._hidden = _record(channels), np.random.default_rng(seed), list[list[Holdout]]()
        known = np.zeros(len(channels))
        while len(self._hidden) < fold_count(channels[0]) and (
            known.sum() < _ENOUGH_ERRORS or np.median(known) < _FEWEST_ERRORS
        ):
            self._hidden.append(joint_holdouts(channels, self._rng))
            known += [holdout.independent for holdout in self._hidden[-1]]
        self._fits: list[dict[Model, _Joint]] = []
        self._quick: list[int] = np.flatnonzero(is_related).tolist()
        self.selectors = [
            self._screened(row, models.quick if quick else models.thorough) for row, quick in enumerate(is_related)
        ]
        for trials in (self.selectors[row].folds[0].trials for row in self._quick):
            if len(trials) > 1:  # The first is only there to judge.
                del trials[next(iter(trials))]

    def validate(self, faults: Mask) -> None:
        """Try the joint models on each fold, and then dear models on one channel after another while they pay."""
        for hidden in self._hidden:
            self._report("joint models")
            training = self._record.without(faults | [holdout.hidden for holdout in hidden])
            fits = {model: self._fitted(model, training) for model in self._models.joint}
            if self._fits and self._deadline.was_hit:
                break
            self._fits.append(fits)
        for row, selector in enumerate(self.selectors):
            selector.faults = faults[row]
            self._compete(row, selector)
        for row in sorted(self._quick, key=lambda row: self._advantage(self.selectors[row])):
            if self._deadline.has_passed():
                break
            thorough, quick = self._screened(row, self._models.thorough), self.selectors[row]
            thorough.faults = thorough.faults & ~(quick.screening.verdict.faults & ~quick.faults)
            self._compete(row, thorough)
            if self._deadline.was_hit:
                break
            self.selectors[row] = thorough
            if _mean_square(thorough) > _PAYS * _mean_square(quick):
                break

    def refitted(self) -> list[Selection]:
        pooled = _pooled_weights(self.selectors)
        return [selector.refitted(_leaning(selector, pooled)) for selector in self.selectors]

    def _screened(self, row: int, models: Sequence[Model]) -> Selector:
        selector = Selector(self._channels[row], [each[row] for each in self._hidden], self._deadline, self._rng)
        selector.screen(models, self._report)
        return selector

    def _fitted(self, model: Model, training: Observations) -> "_Joint":
        *_, fit = model.fit(training, Context(self._deadline, self._rng))

        @cache
        def refitted() -> _Joint:
            trusted = self._record.without(np.array([selector.faults for selector in self.selectors]))
            return _Joint(fit.refit(trusted), trusted, refitted)

        return _Joint(fit, training, refitted)

    def _compete(self, row: int, selector: Selector) -> None:
        first, *others = ({model: _Channel(joint, row) for model, joint in fits.items()} for fits in self._fits)
        selector.admit(first)
        for fits in others:
            if not selector.add_fold(fits):
                break

    def _advantage(self, selector: Selector) -> float:
        """The mean square error of a channel's best own model over that of the best joint one."""
        models, errors, weights, _ = selector.hidden_errors()
        squares, is_joint = errors**2 @ weights, np.array([model in self._models.joint for model in models])
        return float(squares[~is_joint].min(initial=np.inf) / (squares[is_joint].min() + 1e-300))


@dataclass(frozen=True)
class _Joint:
    """A fit to all the channels in `data`, with what it costs too much to compute once for each."""

    fit: Fitted
    data: Observations
    refitted: Callable[[], "_Joint"]

    @cached_property
    def prediction(self) -> Prediction:
        return self.fit.leave_one_out(self.data)


@dataclass(frozen=True)
class _Channel:
    """One row of a joint fit, as that channel's selector sees it. The samples are those of the whole group."""

    joint: _Joint
    row: int
    modes = None

    @property
    def signal(self) -> Array:
        return self.joint.fit.signal[self.row]

    @property
    def noise(self) -> float:
        return float(np.ravel(self.joint.fit.noise)[self.row])

    def leave_one_out(self, data: Observations) -> Prediction:
        return Prediction(*(each[self.row] for each in self.joint.prediction))

    def refit(self, data: Observations) -> "_Channel":
        return replace(self, joint=self.joint.refitted())


def _record(channels: Sequence[Observations]) -> Observations:
    return Observations(np.array([each.grid for each in channels]), np.array([each.mask for each in channels]))


def _pooled_weights(selectors: Sequence[Selector]) -> dict[Model, float]:
    """The best weights for all channels at once, of the models that all have. Each channel's errors count alike."""
    found = [selector.hidden_errors() for selector in selectors]
    models = [model for model in found[0][0] if all(model in own for own, *_ in found)]
    rows = []
    for number, (own, errors, weights, groups) in enumerate(found):
        errors, weights = errors[[own.index(model) for model in models]], weights / weights.sum()
        rows.append((errors / np.sqrt(np.min(errors**2 @ weights) + 1e-300), weights, groups * len(found) + number))
    return dict(zip(models, stack(*map(np.hstack, zip(*rows, strict=True))), strict=True))


def _leaning(selector: Selector, pooled: dict[Model, float]) -> dict[Model, float]:
    """A channel's own weights, which are partly luck, averaged with the group's by their posterior odds.

    Over m independent Gaussian errors, the likelihood of some weights is their mean square to the power -m / 2.
    """
    models, errors, weights, _ = selector.hidden_errors()
    choices = np.array([list(selector.weights().values()), [pooled.get(model, 0) for model in models]])
    likelihoods = -selector.known / 2 * np.log((choices @ errors) ** 2 @ weights + 1e-300)
    shares = special.softmax(likelihoods + np.log([1, _POOLED_ODDS])) @ choices
    return dict(zip(models, map(float, without_slivers(shares)), strict=True))


def _mean_square(selector: Selector) -> float:
    _, errors, weights, _ = selector.hidden_errors()
    return float(np.average((list(selector.weights().values()) @ errors) ** 2, weights=weights))

"""Hide samples of several channels in the pattern of the real gaps, together where the real ones come together.

A channel that is hidden alone is filled from the others. That would promise far too much for an outage of them all.
"""

from collections.abc import Sequence

import numpy as np

from ..._checks import Array, Mask
from ..._runs import run_lengths, run_spans
from ..observations import Observations
from .holdout import MOST_COPIES, MOST_HIDDEN, Holdout, evenly, find_outages, place, quotas, weighted

_TIED = 0.1  # The share of another channel's samples that are lost in one's gaps, beyond chance, to be lost with them.


def joint_holdouts(channels: Sequence[Observations], rng: np.random.Generator) -> list[Holdout]:
    """One choice of samples to hide in each channel."""
    observed, gaps = np.array([each.mask for each in channels]), np.array([each.gaps for each in channels])
    outages = np.array([find_outages(each) for each in observed]) & gaps
    in_stretches, in_singles = np.transpose([quotas(*each) for each in zip(observed, outages, gaps, strict=True)])
    stretches, with_stretches = _pasted(outages, observed, in_stretches, rng)
    singles, with_singles = _pasted(gaps & ~outages, observed, in_singles, rng)
    hidden, seed, holdouts = with_stretches | with_singles, rng.integers(2**63), []
    for row, seen in enumerate(observed):
        if hidden[row].sum() > MOST_HIDDEN * seen.sum():
            hidden[row] = stretches[row] = singles[row] = False
        alone = singles[row] & ~with_stretches[row]
        if not alone.any():  # Outliers are judged on single samples. Channels with the same gaps get the same ones.
            alone = evenly(seen & ~hidden[row], in_singles[row], np.random.default_rng(seed))
        holdouts.append(weighted([(gaps[row] & ~outages[row], alone), (outages[row], stretches[row])], hidden[row]))
    return holdouts


def _pasted(gaps: Mask, observed: Mask, quotas: Array, rng: np.random.Generator) -> tuple[Mask, Mask]:
    """Copies of each row's gaps up to its quota of samples; and those with all that other rows lacked at the time."""
    copies, hidden = np.zeros_like(gaps), np.zeros_like(gaps)
    lacking = (~observed).astype(np.float32)
    usual = lacking.mean(axis=1)
    together = gaps.astype(np.float32) @ lacking.T / np.maximum(gaps.sum(axis=1, keepdims=True), 1)
    lengths = np.array([run_lengths(row) for row in gaps])
    for row in rng.permutation(np.flatnonzero(gaps.any(axis=1))):
        if (wanted := quotas[row] - np.sum(copies[row] & observed[row])) <= 0:
            continue
        tied = np.flatnonzero(together[row] - usual >= _TIED * (1 - usual))[:, None]
        sources, targets = _moves(gaps[row], wanted / (1 - usual[row]), rng)
        hidden[tied, targets] |= ~observed[tied, sources]
        # The corner of a longer gap is easier to fill than that gap, so it does not stand for it.
        copies[tied, targets] |= gaps[tied, sources] & (lengths[tied, sources] <= 2 * lengths[row, sources])
    return copies & hidden & observed, hidden & observed


def _moves(gaps: Mask, wanted: float, rng: np.random.Generator) -> tuple[Array, Array]:
    """The indices of gaps in a row, in random order until there are `wanted`, and of the places to copy them to."""
    spans, moves, count = run_spans(gaps), [], 0
    for number, index in enumerate(np.resize(rng.permutation(len(spans)), MOST_COPIES)):
        start, stop = spans[index].tolist()
        target = place(slice(start, stop), len(gaps), number < len(spans), rng)
        moves.append(np.arange(target.stop - target.start) + np.array([[start], [target.start]]))
        if (count := count + target.stop - target.start) >= wanted:
            break
    sources, targets = np.hstack(moves)
    return sources, targets

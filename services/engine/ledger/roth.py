"""Roth ordering and the two five-year rules (26 USC 408A(d)).

A Roth 401(k) is treated as rolled into the Roth IRA before it is drawn on.
"""

from dataclasses import dataclass

import numpy as np

from services.engine.arrays import Flags, Floats
from services.engine.ledger.decision import Decision
from services.engine.ledger.state import NEVER, RothLayers
from services.engine.ledger.year import Year


@dataclass(frozen=True)
class RothDraw:
    """[person]: the layers that a year's withdrawals come from, in order."""

    added: RothLayers  # the layers with this year's contributions and conversions in
    seasoned: Floats
    recent: Floats
    earnings: Floats


def roth_draw(year: Year, layers: RothLayers, decision: Decision) -> RothDraw:
    roth = year.timeline.accounts.roth[:, None]
    contributed = year.by_holder(roth * (decision.deposits + year.scheduled))
    converted = year.by_holder(decision.conversions)
    recent = layers.recent.copy()
    recent[-1] += converted
    opened = np.minimum(layers.opened, np.where(contributed + converted > 0, year.terms.year, NEVER))
    added = RothLayers(layers.seasoned + contributed, recent, opened)
    taken = year.by_holder(roth * decision.withdrawals)
    from_seasoned = np.minimum(taken, added.seasoned)
    from_recent = np.minimum(taken - from_seasoned, recent.sum(0))
    return RothDraw(added, from_seasoned, from_recent, taken - from_seasoned - from_recent)


def next_layers(draw: RothDraw) -> RothLayers:
    """The oldest conversions go first, and the oldest of those left finishes its five years."""
    recent = draw.added.recent
    left = np.clip(np.cumsum(recent, axis=0) - draw.recent, 0, recent)
    seasoned = draw.added.seasoned - draw.seasoned + left[0]
    return RothLayers(seasoned, np.concatenate([left[1:], np.zeros_like(left[:1])]), draw.added.opened)


def inherited_layers(layers: RothLayers, dies: Flags, share: Floats) -> RothLayers:
    """A survivor takes over `share` [person who dies] of the other's layers, and the earlier of the two clocks."""
    passed = (dies * share)[::-1]
    return RothLayers(
        layers.seasoned * ~dies + layers.seasoned[::-1] * passed,
        layers.recent * ~dies + layers.recent[:, ::-1] * passed,
        np.where(passed > 0, layers.opened.min(0), layers.opened),
    )

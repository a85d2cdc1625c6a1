"""Naming features in the log."""

from __future__ import annotations

from collections.abc import Sequence

from .translation import tr

_NAMED = 10


def feature_list(ids: Sequence[int]) -> str:
    """As "feature 7", or "features 1, 2, … and 30 more"."""
    ids = list(dict.fromkeys(ids))
    named = ", ".join(map(str, ids[:_NAMED]))
    if len(ids) > _NAMED:
        return tr("features {0} and {1:,} more").format(named, len(ids) - _NAMED)
    return (tr("feature {0}") if len(ids) == 1 else tr("features {0}")).format(named)

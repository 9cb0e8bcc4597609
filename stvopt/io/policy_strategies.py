"""The ``choices`` of a policy file: ``[arc, times, next]`` for each label of some strategies."""

from itertools import pairwise
from typing import Any

import numpy as np

from stvopt.network.fields import as_id, as_list, as_number, as_whole, shown
from stvopt.results.policy import NO_CHOICE
from stvopt.results.strategy import StrategyGraph
from stvopt.runtime.arrays import offsets
from stvopt.runtime.errors import InputError


def graph_from_list(choices: list[Any]) -> StrategyGraph:
    ids: dict[str, int] = {}
    arcs, counts, children, times = [], [], list[int](), list[float]()
    for number, choice in enumerate(choices):
        place = f"choice {number}"
        if len(as_list(choice, place)) != 3:
            raise InputError(f"{place} is {shown(choice)}; give [arc, times, next].")
        seen = [as_number(time, f"{place}: a time") for time in as_list(choice[1], f"{place}: times")]
        following = [
            as_whole(label, f"{place}: a next choice") for label in as_list(choice[2], f"{place}: next")
        ]
        if max(following, default=0) >= len(choices):
            raise InputError(
                f"{place} leads to {max(following)}, but there are only {len(choices)}; count from 0."
            )
        if len(following) > 1 and (len(seen) != len(following) or not all(a < b for a, b in pairwise(seen))):
            raise InputError(f"{place}: give one time for each next choice, in rising order.")
        arcs.append(
            NO_CHOICE
            if choice[0] is None
            else ids.setdefault(as_id(choice[0], f"{place}: the arc"), len(ids))
        )
        counts.append(len(following))
        children += following
        times += seen if len(following) > 1 else [0.0] * len(following)
    pointers = offsets(counts)
    labels, following_labels = np.array(arcs, dtype=np.int64), np.array(children, dtype=np.int64)
    return StrategyGraph(tuple(ids), labels, pointers, following_labels, pointers[:-1], np.array(times))

"""How several objectives rank plans: by order, by weights, or by dominance (section 5.4)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from stvopt.network.fields import as_number
from stvopt.problems.objectives import is_maximised
from stvopt.runtime.arrays import Floats
from stvopt.runtime.errors import InputError, unknown_name
from stvopt.solvers.genetic.fronts import crowding

ORDER, WEIGHTS, PARETO = COMBINATIONS = ("order", "weights", "pareto")
# A value for each objective, negated if it is maximised, and then any that only break ties. Less is better.
Score = tuple[float, ...]


def rounded(value: float) -> float:
    """Without the last digits, so that sums of the same terms in two orders tie."""
    return float(f"{value:.12g}")


@dataclass(frozen=True)
class Goal:
    """The objectives of a run. The weighted sum is minimised, and counts a maximised objective negatively."""

    objectives: tuple[str, ...]
    combine: str = ORDER
    weights: tuple[float, ...] = ()

    @classmethod
    def of(
        cls, objectives: Sequence[str], combine: str | None, weights: Mapping[str, float] | None
    ) -> "Goal":
        combine = combine or (ORDER if weights is None else WEIGHTS)
        if combine not in COMBINATIONS:
            raise unknown_name("way to combine objectives", combine, COMBINATIONS)
        if len(set(objectives)) < len(objectives):
            raise InputError(f"the objectives {', '.join(objectives)} repeat; name each once.")
        if weights is not None and combine != WEIGHTS:
            raise InputError(f"weights have no use with --combine {combine}; drop one of the two.")
        if combine != WEIGHTS:
            return cls(tuple(objectives), combine)
        example = ",".join(f"{name}=1" for name in objectives)
        if not isinstance(weights, Mapping) or set(weights) != set(objectives):
            raise InputError(f"give one weight for each objective, by name, as in --weights {example}.")
        shares = tuple(as_number(weights[name], f"the weight of {name}") for name in objectives)
        if not (all(0 <= share < math.inf for share in shares) and any(shares)):
            raise InputError(f"the weights are {dict(weights)}; give finite numbers of 0 or more, not all 0.")
        return cls(tuple(objectives), combine, shares)

    @property
    def signs(self) -> tuple[float, ...]:
        return tuple(-1.0 if is_maximised(name) else 1.0 for name in self.objectives)

    def signed(self, values: Sequence[float]) -> Score:
        """From values to a score, or back."""
        return tuple(sign * value + 0.0 for sign, value in zip(self.signs, values, strict=False))

    def key(self, score: Score) -> Score:
        """Sorts scores; its first number is the one that a target applies to."""
        if self.combine != WEIGHTS:
            return score
        return (rounded(sum(w * value for w, value in zip(self.weights, score, strict=False) if w)), *score)

    def headline(self, score: Score) -> float:
        """The weighted sum, or the first objective's value."""
        return self.key(score)[0] * self.headline_sign + 0.0

    @property
    def headline_sign(self) -> float:
        return 1.0 if self.combine == WEIGHTS else self.signs[0]

    def keys(self, scores: Sequence[Score]) -> list[Score]:
        """A sort key for each score. On a front, the extremes and then the most isolated go first."""
        if self.combine != PARETO:
            return [self.key(score) for score in scores]
        import moocore

        points = self.points(scores)
        ranks = moocore.pareto_rank(points)
        room = np.zeros(len(scores))
        for rank in np.unique(ranks):
            room[ranks == rank] = crowding(points[ranks == rank])
        return list(zip(ranks.tolist(), (-room).tolist(), strict=True))

    def points(self, scores: Sequence[Score]) -> Floats:
        count = len(self.objectives)
        points = np.array([score[:count] for score in scores]).clip(-1e150, 1e150)
        # moocore needs two columns.
        return points if count > 1 else points.repeat(2, axis=1)

    def best(self, scores: Sequence[Score]) -> list[int]:
        """The position of the best score or, for a front, of each undominated one, in order."""
        order = sorted(range(len(scores)), key=lambda index: self.key(scores[index]))
        if self.combine != PARETO:
            return order[:1]
        import moocore

        kept = moocore.is_nondominated(self.points([scores[index] for index in order]), keep_weakly=True)
        firsts: dict[Score, int] = {}
        for index, keep in zip(order, kept.tolist(), strict=True):
            if keep:
                firsts.setdefault(scores[index][: len(self.objectives)], index)
        return list(firsts.values())

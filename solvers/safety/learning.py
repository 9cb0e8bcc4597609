"""The choices of a search, and the sets of choices that it has refuted, as in a SAT solver."""

from typing import NamedTuple


class Decision(NamedTuple):
    """Whether an edge's load reaches a level, which is not its first."""

    level: int
    reached: bool

    @property
    def opposite(self) -> "Decision":
        return Decision(self.level, not self.reached)


Nogood = frozenset[Decision]


class Trail:
    """Choices in order. Each is a decision, which opens a new depth, or is forced by a nogood."""

    def __init__(self, nogoods: list[Nogood]) -> None:
        self.nogoods = nogoods
        self._depths: dict[Decision, int] = {}
        self._reasons: dict[Decision, Nogood] = {}
        self._depth = 0

    @property
    def decisions(self) -> list[Decision]:
        return list(self._depths)

    def decide(self, decision: Decision) -> None:
        self._depth += 1
        self._depths[decision] = self._depth

    def propagate(self) -> Nogood | None:
        """Make every forced choice; return a nogood if all of it has been chosen."""
        chosen, count = set(self._depths), -1
        while count < len(chosen):
            count = len(chosen)
            for nogood in self.nogoods:
                if not (rest := nogood - chosen):
                    return nogood
                if len(rest) == 1 and (forced := min(rest).opposite) not in chosen:
                    chosen.add(forced)
                    self._depths[forced], self._reasons[forced] = self._depth, nogood
        return None

    def backjump(self, nogood: Nogood) -> tuple[Nogood, list[Nogood]]:
        """Learn from a nogood that has been chosen, and undo choices until what is learnt forces one.

        Returns that, and the nogoods from which it follows by unit propagation. It is empty if it rests on no
        decision: then there is nothing left to search.
        """
        premises = [nogood]
        depths, order = self._depths, {decision: number for number, decision in enumerate(self._depths)}
        while causes := sorted((decision for decision in nogood if depths[decision]), key=order.__getitem__):
            *earlier, last = causes
            depth = depths[earlier[-1]] if earlier else 0
            if depth < depths[last]:
                self.nogoods.append(frozenset(causes))
                self._depths = {decision: own for decision, own in depths.items() if own <= depth}
                self._depth = depth
                break
            premises.append(self._reasons[last])
            nogood = self._reasons[last].union(earlier) - {last.opposite}
        # Choices that were forced before any decision are left out of what is learnt, so their reasons count.
        seen = set[Decision]()
        for premise in premises:
            for decision in sorted(premise - seen):
                seen.add(decision)
                if depths.get(decision) == 0:
                    premises.append(self._reasons[decision])
        return frozenset(causes), premises

"""The user's operators, which see plans and not genomes."""

from collections.abc import Callable
from random import Random
from typing import Protocol

from stvopt.evaluation.plans.evaluate import evaluate
from stvopt.network.fields import shown
from stvopt.network.instance import Instance
from stvopt.results.plan import Plan, Route
from stvopt.runtime.errors import InputError
from stvopt.solvers.genetic.genes import Genome, from_plan
from stvopt.solvers.genetic.options import GeneticOptions


class Operators(Protocol):
    """Each returns a feasible genome, or None if it found none."""

    def initial(self) -> Genome | None: ...

    def crossover(self, first: Genome, second: Genome) -> Genome | None: ...

    def mutate(self, genome: Genome) -> Genome | None: ...


class OwnOperators:
    """Those in ``options``, and ``built_in`` for the rest. Their plans must be valid for ``objective``."""

    def __init__(
        self,
        instance: Instance,
        objective: str,
        options: GeneticOptions,
        built_in: Operators,
        decode: Callable[[Genome], Plan],
        rng: Random,
    ) -> None:
        self.instance, self.objective, self.options = instance, objective, options
        self.built_in, self.decode, self.rng = built_in, decode, rng

    def initial(self) -> Genome | None:
        if self.options.initial is None:
            return self.built_in.initial()
        return self._encoded("initial", self.options.initial(self.rng))

    def crossover(self, first: Genome, second: Genome) -> Genome | None:
        if self.options.crossover is None:
            return self.built_in.crossover(first, second)
        plan = self.options.crossover(self.decode(first), self.decode(second), self.rng)
        return self._encoded("crossover", plan)

    def mutate(self, genome: Genome) -> Genome | None:
        if self.options.mutate is None:
            return self.built_in.mutate(genome)
        return self._encoded("mutate", self.options.mutate(self.decode(genome), self.rng))

    def _encoded(self, name: str, plan: object) -> Genome | None:
        if plan is None:
            return None
        if isinstance(plan, list | tuple) and plan and all(isinstance(route, Route) for route in plan):
            plan = Plan(plan)
        if not isinstance(plan, Plan):
            raise InputError(f"your {name} returned {shown(plan)}; return a stvopt.Plan, or None to give up.")
        if faults := evaluate(self.instance, plan, self.objective, samples=1, time_limit=0).violations:
            raise InputError(
                f"your {name} returned an invalid plan: {faults[0].message} Mend it, or return None."
            )
        return from_plan(self.instance, plan)

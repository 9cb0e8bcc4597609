"""The parameters of the genetic algorithms, and the two presets."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from random import Random
from typing import NamedTuple

from stvopt.network.fields import as_number, as_whole, shown
from stvopt.results.plan import Plan, Route
from stvopt.runtime.errors import InputError, unknown_name

DEFAULT, DISSERTATION = PRESETS = ("default", "dissertation")
_LEAST = {"population": 2, "parents": 2, "local_search": 0, "samples": 1, "generations": 0, "stall": 1}
_MOST_MEMBERS = 100_000
# The default waits this many generations for a gain for each unit of supply, counted from 5 to 50.
_STALL_PER_UNIT = 10


@dataclass(frozen=True, kw_only=True)
class GeneticOptions:
    """Changes to a preset. None keeps the preset's choice.

    Each generation draws ``parents`` from the ``population``. A pair has one child, by crossover and then
    mutation, each at its rate. The best plan then gets ``local_search`` mutations, each kept unless it is
    worse. On a random network the sample grows up to ``samples`` states, and with ``state_optima`` the first
    population includes the optimal plans of some states.

    A run ends after ``generations``, after ``stall`` generations with no gain, after ``evaluations`` of
    fitness, or once its value reaches ``target``.

    ``initial``, ``crossover`` and ``mutate`` replace the operators. They draw from the run's generator, and
    return a valid plan, or None to give up. ``fitness`` replaces the objectives in selection: it returns a
    number for each, and less is better.
    """

    population: int | None = None
    parents: int | None = None
    crossover_rate: float | None = None
    mutation_rate: float | None = None
    local_search: int | None = None
    samples: int | None = None
    state_optima: bool = False
    generations: int | None = None
    stall: int | None = None
    evaluations: int | None = None
    target: float | None = None
    initial: Callable[[Random], Plan | Sequence[Route] | None] | None = None
    crossover: Callable[[Plan, Plan, Random], Plan | Sequence[Route] | None] | None = None
    mutate: Callable[[Plan, Random], Plan | Sequence[Route] | None] | None = None
    fitness: Callable[[Plan], float | Sequence[float]] | None = None

    def __post_init__(self) -> None:
        for name, least in (_LEAST | {"evaluations": 1}).items():
            if (value := getattr(self, name)) is not None:
                self.__dict__[name] = as_whole(value, name, least)
        for name in ("population", "parents", "samples"):
            if (getattr(self, name) or 0) > _MOST_MEMBERS:
                raise InputError(f"{name} is {getattr(self, name):,}; give at most {_MOST_MEMBERS:,}.")
        if self.parents is not None and self.parents % 2:
            raise InputError(f"parents is {self.parents}; they mate in pairs, so give an even number.")
        for name in ("crossover_rate", "mutation_rate"):
            if (rate := getattr(self, name)) is not None and not 0 <= as_number(rate, name) <= 1:
                raise InputError(f"{name} is {rate}; give a probability, from 0 to 1.")
        if self.target is not None and not math.isfinite(as_number(self.target, "target")):
            raise InputError(f"target is {self.target}; give a finite number.")
        for name in ("initial", "crossover", "mutate", "fitness"):
            if (function := getattr(self, name)) is not None and not callable(function):
                raise InputError(f"{name} is {shown(function)}; give a function.")

    @property
    def own_parts(self) -> list[str]:
        return [item.name for item in fields(self) if callable(getattr(self, item.name))]


class Settings(NamedTuple):
    """A preset with the user's changes. ``seconds`` is the time limit where the user sets no budget."""

    population: int
    parents: int
    crossover_rate: float
    mutation_rate: float
    local_search: int
    samples: int
    generations: float
    stall: float
    evaluations: float
    seconds: float | None


_PRESETS = {
    DEFAULT: Settings(20, 20, 0.7, 0.7, 40, 200, math.inf, _STALL_PER_UNIT, math.inf, 10.0),
    DISSERTATION: Settings(50, 26, 1.0, 1.0, 0, 500, 10_000, math.inf, math.inf, 60.0),
}


def settings_of(preset: str, options: GeneticOptions, units: int) -> Settings:
    if preset not in _PRESETS:
        raise unknown_name("preset", preset, PRESETS)
    if not isinstance(options, GeneticOptions):
        raise InputError(f"options is {shown(options)}; give a stvopt.GeneticOptions.")
    settings = _PRESETS[preset]
    settings = settings._replace(stall=settings.stall * min(max(units, 5), 50))
    if options.parents is None and options.population is not None:
        share = options.population * settings.parents / settings.population
        options = replace(options, parents=min(2 * math.ceil(share / 2), options.population // 2 * 2))
    if options.generations is not None:
        settings = settings._replace(stall=math.inf, seconds=None)
    elif options.evaluations is not None:
        # The stall stays, since a small instance can run out of new plans to evaluate.
        settings = settings._replace(seconds=None)
    given = {name: value for name in Settings._fields if (value := getattr(options, name, None)) is not None}
    settings = settings._replace(**given)
    if settings.parents > settings.population:
        raise InputError(
            f"parents is {settings.parents}, above the population of {settings.population}; "
            "give fewer parents or a larger population."
        )
    return settings

"""Each Lagrangian bound of a random network on its own, where `auto` shows only the best."""

from dataclasses import replace

import numpy as np

from stvopt.expansion.stochastic.problem import stochastic_problem
from stvopt.methods.stochastic import state_plans
from stvopt.methods.stochastic.certify import witness_of
from stvopt.methods.stochastic.horizon import with_horizon
from stvopt.proofs.lagrangian import lagrangian_bound
from stvopt.runtime.clock import Clock
from stvopt.solvers.bounds import feeders
from stvopt.solvers.bounds.lagrangian import LagrangianRelaxation


def bounds_alone(instance, objective, seed=0):
    """Yields (name, the search's own bound or None, the built-in check's, the certificate)."""
    problem = stochastic_problem(with_horizon(instance, Clock()), objective)
    if problem.why_stranded:
        return

    def found(name, relaxation, witness=None):
        own = problem.value(relaxation.bound) if witness is None else None
        witness = witness or witness_of(relaxation)
        certificate = {"format": "stvopt-certificate/1", **witness.to_dict()}
        return name, own, lagrangian_bound(problem.instance, witness), certificate

    relaxation, state = LagrangianRelaxation(problem, 1e-6), state_plans.mean_state(problem)
    yield found("no multipliers", relaxation)
    if prices := state_plans.prices_of(problem, state, state_plans.solved(problem, state, Clock())):
        relaxation.start_from(*prices)
        yield found("a flow's duals", relaxation)
    relaxation.ascend(Clock(), lambda: relaxation.rounds >= 2)
    yield found("ascent", relaxation)
    if objective == "makespan":
        yield found(
            "best state", relaxation, witness_of(relaxation, state_plans.best_states_cut(problem, Clock()))
        )
    if feeders.suits(problem):
        relaxation = feeders.FeederRelaxation(relaxation)
        relaxation.ascend(Clock(), lambda: relaxation.rounds >= 4)
        yield found("feeders", relaxation)
    witness, rng = witness_of(relaxation), np.random.default_rng(seed)
    names = "prices", "dues", "missed", "shelters"
    shaken = {
        name: (old := getattr(witness, name))
        + rng.exponential(0.1, old.shape) * (rng.random(old.shape) < 0.3)
        for name in names
    }
    shaken["shelters"] = np.where(np.isfinite(problem.limits), shaken["shelters"], 0.0)
    yield found("shaken", relaxation, replace(witness, **shaken))

"""Checks anyone's policy or path: does it arrive, what is it worth, and what beats it?"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from stvopt.evaluation.policies.evaluate import chain_from, means_of, problem_for, violations_of
from stvopt.io.text import PathLike
from stvopt.methods.certificates import save_certificate
from stvopt.methods.routing.found import Found, why_no_certificate
from stvopt.methods.routing.registry import Gives, method_named
from stvopt.methods.routing.request import Request, checked_request
from stvopt.methods.routing.result import RouteResult
from stvopt.methods.routing.solve import warm_up
from stvopt.network.instance import Instance
from stvopt.problems.routing import RoutingProblem
from stvopt.problems.routing_aims import Penalty
from stvopt.results.policy import Guide
from stvopt.runtime.clock import Clock, OnProgress
from stvopt.runtime.errors import InputError
from stvopt.verification.plans import SEARCH_SECONDS
from stvopt.verification.policy_standards import STANDARDS, Trial
from stvopt.verification.policy_verdict import PolicyVerification as PolicyVerification


def verify_policy(
    instance: Instance,
    guide: Guide | RouteResult,
    objective: str | None,
    *,
    origin: str | int | None,
    step: int | None,
    weights: Mapping[str, float] | None,
    criteria: Iterable[str] | None,
    tail: str | None,
    by: int | str | None,
    penalty: Penalty | None,
    method: str | None,
    time_limit: float | None,
    progress: OnProgress | None,
    certificate: PathLike | None,
) -> PolicyVerification:
    """A result is judged on its own terms, unless others are given."""
    if objective is not None and weights is not None:
        raise InputError("give an objective or weights, not both.")
    weights = weights if objective is None else {objective: 1.0}
    terms: dict[str, Any] = {
        "weights": weights,
        "criteria": criteria,
        "tail": tail,
        "by": by,
        "penalty": penalty,
    }
    terms = {name: term for name, term in terms.items() if term is not None}
    if isinstance(guide, RouteResult):
        origin, step = guide.origin if origin is None else origin, guide.step if step is None else step
        if not terms and method in (None, guide.method):
            terms, method = _own_terms(guide), guide.method if guide._request.entry.own_standard else None
        guide = guide.policy(objective if objective in guide.criteria else None)
    problem = problem_for(instance, guide, origin, step)
    request = checked_request(instance, _standard(problem, terms, method), **terms)
    problem = problem if request.by is None else problem.with_deadline(request.by)
    warm_up(request)
    clock = Clock(SEARCH_SECONDS if time_limit is None and not request.entry.one_sweep else time_limit)
    starts = problem.asked_nodes if problem.origin is None else np.array([problem.origin])
    nodes, steps = np.repeat(starts, len(problem.asked_steps)), np.tile(problem.asked_steps, len(starts))
    chain = chain_from(problem, guide, nodes, steps)
    verdict = PolicyVerification(
        target=instance.nodes[problem.target],
        origin=None if problem.origin is None else instance.nodes[problem.origin],
        step=problem.step,
        cells=len(nodes),
        violations=violations_of(instance, guide, chain),
        method=request.method,
    )
    why_none = "the policy is not valid, so no optimum was sought."
    if verdict.valid:
        trial = Trial(
            problem, request, guide, nodes, steps, chain, means_of(instance, chain), clock, progress
        )
        verdict, found = STANDARDS[request.entry.gives](verdict, trial)
        verdict, why_none = _with_proof(verdict, found), why_no_certificate(found)
    save_certificate(verdict, instance, certificate, why_none)
    return replace(verdict, seconds=clock.elapsed)


def _own_terms(result: RouteResult) -> dict[str, Any]:
    request: Request = result._request
    if request.by is not None:
        return {"by": request.by}
    return {"weights": request.weights or dict.fromkeys(request.criteria, 1.0), "penalty": request.penalty}


def _standard(problem: RoutingProblem, terms: Mapping[str, Any], method: str | None) -> str:
    """With no terms, one origin and several criteria call for the front; all else, for the least time."""
    if method is None:
        on_front = terms.keys() & {"criteria", "tail"} or (
            not terms and problem.origin is not None and problem.instance.criteria
        )
        method = "on-time" if "by" in terms else "aps" if on_front else "aleds2"
    entry = method_named(method)
    if entry.gives not in STANDARDS:
        raise InputError(f"{method} sets no one standard; give a criterion as the objective.")
    if entry.gives is Gives.FRONT and ("weights" in terms or problem.origin is None):
        raise InputError("a check against the front (--criteria, --tail) needs --from, and takes no weights.")
    if entry.one_trip and problem.origin is None:
        raise InputError(f"{method} starts from one node; name it with --from (in Python, origin).")
    return method


def _with_proof(verdict: PolicyVerification, found: Found) -> PolicyVerification:
    witness = found.witnesses[0] if found.witnesses else None
    if witness is not None and verdict.origin is not None:
        # The certificate is to be about the trip that the verdict shows.
        witness = replace(witness, origin=witness.names.index(verdict.origin), step=verdict.step)
    return replace(verdict, proof=found.proof, _witness=witness)

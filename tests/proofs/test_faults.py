"""Inputs on which the first release gave a false verdict, each with its right value."""

from pathlib import Path

import pytest

import stvopt
from stvopt import models

FOLDER = Path(__file__).parent / "faults"


def read(name):
    return stvopt.read(FOLDER / f"{name}.json")


@pytest.mark.parametrize(
    ("name", "objective", "method", "optimum"),
    [
        ("blocked-route", "makespan", "exact", 3),
        ("dear-arc", "cost", "auto", 2e8),
        ("dear-arc", "cost", "exact", 2e8),
        ("dear-arc-million", "cost", "auto", 999_000),
        ("dear-arc-million", "cost", "exact", 999_000),
        ("rare-outcome", "makespan", "exact", 3),
        (
            "ten-thousand",
            "total-time",
            "exact",
            10_000 * (3 + 2 / 11 + (2 / 11) ** 2 + (2 / 11) ** 3 + (2 / 11) ** 4),
        ),
        ("solve-error", "total-time", "auto", 4),
        ("tiny-cost", "cost", "exact", 1e-9),
    ],
)
def test_the_optimum_is_found_and_proved(name, objective, method, optimum):
    result = stvopt.flow(read(name), objective, method=method)
    assert result.status == "optimal"
    assert result.proof in ("certificate", "solver")
    assert result.value == pytest.approx(optimum, rel=1e-7, abs=0)


def test_a_plan_that_gains_by_being_blocked_meets_the_bound():
    instance = read("blocked-route")
    verdict = stvopt.verify(instance, stvopt.read_plan(FOLDER / "blocked-route.plan.json"), "makespan")
    assert (verdict.valid, verdict.value, verdict.optimal) == (True, 3, True)


def test_a_dear_arc_does_not_lift_the_bound():
    assert stvopt.bound(read("dear-arc-million"), "cost").bound == pytest.approx(999_000, rel=1e-9)


def test_the_model_of_a_crowd_has_a_plan():
    instance = read("crowd-model")
    model = models.extensive_model(instance, "cost", max_states=8)
    assert models.solve(model).status in ("optimal", "feasible")
    assert stvopt.evaluate(instance, models.plan_from(model), "cost").valid


def test_a_wait_that_only_a_queue_makes_is_forbidden():
    verdict = stvopt.verify(
        read("early-queue"), stvopt.read_plan(FOLDER / "early-queue.plan.json"), "total-time"
    )
    assert [violation.kind for violation in verdict.violations] == ["waiting"]


@pytest.mark.parametrize(
    ("name", "limits", "point"),
    [
        ("front-rare", None, (0, 2.371, 0.3)),
        ("front-limit", {"c0": 6, "c1": 3e-6}, (4, 2, 2e-6)),
        ("front-scale", None, (3, 0)),
    ],
)
def test_the_exact_front_has_its_point(name, limits, point):
    result = stvopt.route(read(name), origin=0, step=0, method="exact-front", limits=limits)
    assert result.status == "optimal"
    assert pytest.approx(point, rel=1e-3, abs=0) in [
        tuple(label.values.values()) for label in result.labels(0, 0)
    ]

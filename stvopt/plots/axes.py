"""What the plots share: their axes, their colours and the plans that they accept."""

from typing import TYPE_CHECKING, Any

from stvopt.evaluation.plans.playback import Playback, play
from stvopt.network.instance import Instance
from stvopt.problems.objectives import MAKESPAN, SAFETY
from stvopt.problems.requirements import first_objective
from stvopt.results.flow_result import FlowResult
from stvopt.results.plan import PlanLike, as_plan
from stvopt.runtime.errors import InputError
from stvopt.runtime.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"
GREY, INK = "#b8bcc2", "#23272e"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, RED, SKY)


def given_or_new(ax: "Axes | None", size: tuple[float, float] = (6.4, 4.2)) -> "Axes":
    if ax is not None:
        return ax
    fresh: Axes = require("matplotlib.pyplot", "plot").subplots(figsize=size, layout="constrained")[1]
    return fresh


def literal(text: str) -> str:
    """Users' text, which matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")


def finish_chart(ax: "Axes", x: str, y: str, **legend: Any) -> "Axes":
    ax.set_xlabel(literal(x))
    ax.set_ylabel(literal(y))
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color=GREY, alpha=0.3)
    ax.set_axisbelow(True)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, **legend)
    return ax


def played(instance: Instance, plan: PlanLike, objective: str | None) -> Playback:
    if isinstance(plan, FlowResult):
        if plan.plan is None:
            raise InputError(f"the result has no plan to draw; its status is {plan.status}.")
        objective = objective or first_objective(instance, plan.objective)
    return play(instance, as_plan(plan), objective or (MAKESPAN if instance.deadline is None else SAFETY))

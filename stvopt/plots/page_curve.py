"""The report's evacuation curve: the units that are safe by each step, as SVG."""

import math

from stvopt.evaluation.plans.playback import Playback

_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 1000, 270, 70, 30, 25, 50
_MOST_SECONDS = 300


def draw(shown: Playback) -> str:
    instance, curve = shown.cells.instance, shown.safe_by()
    last, everyone = max(shown.last_step, 1), max(instance.total_units, curve[-1][1] if curve else 0)
    unit, per_step = "step", 1.0
    if instance.step_seconds is not None:
        brief = last * instance.step_seconds <= _MOST_SECONDS
        unit, per_step = (
            ("seconds", instance.step_seconds) if brief else ("minutes", instance.step_seconds / 60)
        )

    def x(step: float) -> float:
        return round(_LEFT + step / last * (_WIDTH - _LEFT - _RIGHT), 1)

    def y(units: float) -> float:
        return round(_HEIGHT - _BOTTOM - units / everyone * (_HEIGHT - _TOP - _BOTTOM), 1)

    line = f"M{x(0)} {y(0)}" + "".join(f"H{x(step)}V{y(safe)}" for step, safe in curve) + f"H{x(last)}"
    levels = [units for units in _ticks(everyone, 4) if units < 0.9 * everyone] + [everyone]
    parts = [
        f'<svg id="curve" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="Units safe over time">',
        *(
            f'<path class="grid" d="M{x(0)} {y(units)}H{x(last)}"/>'
            f'<text class="level" x="{_LEFT - 8}" y="{y(units) + 4}">{units:,}</text>'
            for units in levels
        ),
        *(
            f'<text x="{x(time / per_step)}" y="{y(0) + 20}">{time:,}</text>'
            for time in _ticks(last * per_step, 10)
        ),
        f'<text x="{x(last / 2)}" y="{_HEIGHT - 8}">{unit}</text>',
        f'<path class="area" d="{line}V{y(0)}Z"/><path class="safe" d="{line}"/>',
    ]
    if instance.deadline is not None and instance.deadline <= last:
        at = x(instance.deadline)
        parts.append(f'<path class="deadline" d="M{at} {y(0)}V{_TOP}"/><text x="{at}" y="16">deadline</text>')
    return "".join([*parts, "</svg>"])


def _ticks(top: float, most: int) -> range:
    """Round whole numbers from 0 to ``top``."""
    power = 10 ** max(0, math.floor(math.log10(top / most)))
    return range(0, int(top) + 1, next(n * power for n in (1, 2, 5, 10) if n * power * most >= top))

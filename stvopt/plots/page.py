"""The report as HTML. Every name is escaped, and the page's policy forbids it any request."""

import base64
import hashlib
import json
from collections.abc import Sequence
from functools import partial
from html import escape
from importlib.resources import files
from string import Template

from stvopt.evaluation.plans.playback import Playback
from stvopt.network.durations import clock_time, with_clock_time
from stvopt.network.instance import Instance
from stvopt.plots import findings, page_curve, page_map
from stvopt.plots.findings import Rows
from stvopt.problems.objectives import is_maximised
from stvopt.problems.requirements import is_fixed
from stvopt.results.clock_times import as_clock_time
from stvopt.results.result import as_text
from stvopt.verification.plans import Verification

_WORST_SHOWN = 10
_VIOLATIONS_SHOWN = 200
_FEW_GROUPS, _RUNS_SHOWN = 40, 4
_TIMES = ("release", "arrival", "first out", "last safe", "first arrival", "last arrival")
_RISKIEST = (
    '<section id="riskiest"><h2>Riskiest routes</h2><p class="hint">By the chance that every arc of the '
    "route holds its load, and then by the latest arrival.</p>{}</section>"
)
_BY_GAIN = (
    "By gain: how much better the optimal {} is with one more unit a step on that arc alone. "
    "An arc can be full and gain nothing, where another holds everyone up as well."
)
_BY_LOAD = (
    "Arcs and steps that are full, or may not hold their load. The last columns describe the worst step."
)
_AT_RISK = " Units at risk sums each step's load times the chance that it does not fit."
_LIKELIEST = (
    "The curve, the map and the tables show the state in which every draw takes its most likely value. "
)


def render(
    verdict: Verification, shown: Playback, groups: Rows, bottlenecks: Rows, exits: Rows, rooms: Rows
) -> str:
    instance = shown.cells.instance
    template, style, script = (
        files(__package__).joinpath(f"page.{kind}").read_text("utf-8") for kind in ("html", "css", "js")
    )
    svg, data = page_map.draw(shown)
    deadline = (
        "no deadline"
        if instance.deadline is None
        else f"deadline {with_clock_time(instance.deadline, instance.step_seconds)}"
    )
    likely = not is_fixed(instance, verdict.objective)
    risk_columns = ["route", "source", "units", "chance", "weakest arc", "in step", "exit", "arrival"]
    table = partial(_table, step_seconds=instance.step_seconds)
    return Template(template).substitute(
        title=escape(instance.name or "Evacuation"),
        about=f"{len(instance.nodes):,} nodes, {len(instance.arcs):,} arcs, {instance.total_units:,} units, "
        f"{deadline}, waiting: {instance.waiting}",
        verdict=_verdict(verdict, shown),
        curve=page_curve.draw(shown),
        state=_LIKELIEST if likely else "",
        map=svg,
        last=shown.last_step,
        riskiest=_RISKIEST.format(table(findings.riskiest(groups), risk_columns, _WORST_SHOWN))
        if instance.is_random
        else "",
        bottlenecks=_bottlenecks(instance, verdict.objective, bottlenecks),
        rooms=table(rooms, ["room", "units", "first out", "last safe", "ways"]),
        exits=table(exits, [*exits[0]]),
        groups=table(groups, ["route", "units", "release", "instructions", "arrival"]),
        unfolded=" open" if len(groups) <= _FEW_GROUPS else "",
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        data=json.dumps(data, separators=(",", ":")),
    )


def _bottlenecks(instance: Instance, objective: str, rows: Rows) -> str:
    if not rows:
        return "<p>No arc is ever full.</p>"
    hint = _BY_LOAD if rows[0]["gain"] is None else _BY_GAIN.format(escape(objective))
    hint += _AT_RISK if instance.is_random else ""
    return f'<p class="hint">{hint}</p>{_table(rows, [*rows[0]], _WORST_SHOWN)}'


def _clearance(shown: Playback) -> dict[str, str]:
    instance = shown.cells.instance
    likeliest = ", in the likeliest state" if instance.is_random else ""
    step, safe = (shown.safe_by() or [(0, 0)])[-1]
    if safe < instance.total_units:
        return {f"safe in time{likeliest}": f"{safe:,} of {instance.total_units:,}"}
    time = f"step {step:,}" if instance.step_seconds is None else clock_time(step, instance.step_seconds)
    return {f"clearance time{likeliest}": time}


def _verdict(verdict: Verification, shown: Playback) -> str:
    if not verdict.valid:
        kind, headline = "invalid", "This plan is not valid."
    elif verdict.optimal:
        kind, headline = "optimal", "This plan is valid, and proved optimal."
    elif verdict.optimum is not None and verdict.exact:
        kind, headline = "open", "This plan is valid, and a better one exists."
    else:
        kind, headline = "open", "This plan is valid. It is not proved optimal."
    side = "upper" if is_maximised(verdict.objective) else "lower"
    error = "" if verdict.exact else f" ± {verdict.stderr:.2g}"
    in_steps = (
        ", in steps"
        if as_clock_time(verdict.objective, verdict.value, shown.cells.instance.step_seconds)
        else ""
    )
    cards = _clearance(shown) | {
        verdict.objective + in_steps + ("" if verdict.exact else ", with its standard error"): as_text(
            verdict.value
        )
        + error,
        f"proved {side} bound" if verdict.optimum is None else "optimum": as_text(verdict.bound),
        "gap": as_text(verdict.gap, "gap"),
    }
    figures = "".join(
        f"<div><dt>{escape(name)}</dt><dd>{text or 'none'}</dd></div>" for name, text in cards.items()
    )
    note = f"<p>Note: {escape(verdict.note)}</p>" if verdict.note else ""
    faults = (
        _table(verdict.to_records(), ["kind", "message"], _VIOLATIONS_SHOWN) if verdict.violations else ""
    )
    return (
        f'<section id="verdict" class="{kind}"><h2>{headline}</h2><dl>{figures}</dl>{note}{faults}</section>'
    )


def _table(
    rows: Rows, columns: Sequence[str], most: int | None = None, step_seconds: float | None = None
) -> str:
    if not (shown := rows[:most]):
        return "<p>None.</p>"
    # A column that says nothing of this plan is left out.
    blank = {"chance": 1.0, "units at risk": 0.0, "release": 0}
    columns = [name for name in columns if any(row[name] not in (None, blank.get(name)) for row in shown)]
    kinds = {
        name: "text" if any(isinstance(row[name], str) for row in shown) else "number" for name in columns
    }
    lines = [
        "<thead><tr>",
        *(f'<th class="{kinds[name]}">{name}</th>' for name in columns),
        "</tr></thead><tbody>",
    ]
    for row in shown:
        if "route" in columns:
            lines.append(f'<tr tabindex="0" data-route="{row["route"]}">')
        else:
            lines.append(
                f'<tr tabindex="0" data-step="{row["worst step"]}">'
                if row.get("worst step") is not None
                else "<tr>"
            )
        lines += [
            *(f'<td class="{kinds[name]}">{_cell(row[name], name, step_seconds)}</td>' for name in columns),
            "</tr>",
        ]
    more = f'<p class="hint">The first {len(shown)} of {len(rows):,}.</p>' if len(rows) > len(shown) else ""
    return f'<div class="table"><table>{"".join(lines)}</tbody></table></div>{more}'


def _cell(value: object, name: str, step_seconds: float | None) -> str:
    if name == "steps" and len(runs := str(value).split(", ")) > _RUNS_SHOWN:
        return f"{runs[0]}, {runs[1]}, … {runs[-1]}"
    if name in _TIMES and step_seconds is not None and isinstance(value, int):
        return clock_time(value, step_seconds)
    if name == "share":
        return f'<meter value="{value}"></meter> {value:.1%}'
    if name == "units at risk":
        return f"{value:.3g}"
    return "never" if name in ("arrival", "last safe") and value is None else escape(as_text(value))

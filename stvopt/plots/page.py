"""The report as HTML. Every name is escaped, and the page's policy forbids it any request."""

import base64
import hashlib
import json
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from string import Template

from stvopt.evaluation.plans.playback import Playback
from stvopt.plots import findings, page_map
from stvopt.plots.findings import Rows
from stvopt.problems.objectives import is_maximised
from stvopt.problems.requirements import is_fixed
from stvopt.results.result import as_text
from stvopt.verification.plans import Verification

_WORST_SHOWN = 10
_VIOLATIONS_SHOWN = 200
_LIKELIEST = "The map and tables show the state in which every draw takes its most likely value. "


def render(verdict: Verification, shown: Playback, groups: Rows, bottlenecks: Rows, exits: Rows) -> str:
    instance = shown.cells.instance
    template, style, script = (
        files(__package__).joinpath(f"page.{kind}").read_text("utf-8") for kind in ("html", "css", "js")
    )
    svg, data = page_map.draw(shown)
    deadline = "no deadline" if instance.deadline is None else f"deadline {instance.deadline}"
    likely = not is_fixed(instance, verdict.objective)
    risk_columns = ["route", "source", "units", "chance", "weakest arc", "in step", "exit", "arrival"]
    return Template(template).substitute(
        title=escape(instance.name or "Evacuation"),
        about=f"{len(instance.nodes):,} nodes, {len(instance.arcs):,} arcs, {instance.total_units:,} units, "
        f"{deadline}, waiting: {instance.waiting}",
        verdict=_verdict(verdict),
        state=_LIKELIEST if likely else "",
        map=svg,
        last=shown.last_step,
        riskiest=_table(findings.riskiest(groups), risk_columns, _WORST_SHOWN),
        bottlenecks=_table(bottlenecks, [*bottlenecks[0]], _WORST_SHOWN)
        if bottlenecks
        else "<p>No arc is ever full.</p>",
        exits=_table(exits, [*exits[0]]),
        groups=_table(groups, ["route", "units", "release", "instructions", "arrival"]),
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        data=json.dumps(data, separators=(",", ":")),
    )


def _verdict(verdict: Verification) -> str:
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
    cards = {
        verdict.objective + ("" if verdict.exact else ", with its standard error"): as_text(verdict.value)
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


def _table(rows: Rows, columns: Sequence[str], most: int | None = None) -> str:
    if not (shown := rows[:most]):
        return "<p>None.</p>"
    # A column that says nothing of this plan is left out.
    blank = {"chance": 1.0, "units at risk": 0.0}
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
                f'<tr tabindex="0" data-step="{row["worst step"]}">' if "worst step" in row else "<tr>"
            )
        lines += [*(f'<td class="{kinds[name]}">{_cell(row[name], name)}</td>' for name in columns), "</tr>"]
    more = f'<p class="hint">The first {len(shown)} of {len(rows):,}.</p>' if len(rows) > len(shown) else ""
    return f'<div class="table"><table>{"".join(lines)}</tbody></table></div>{more}'


def _cell(value: object, name: str) -> str:
    if name == "share":
        return f'<meter value="{value}"></meter> {value:.1%}'
    if name == "units at risk":
        return f"{value:.3g}"
    return "never" if name == "arrival" and value is None else escape(as_text(value))

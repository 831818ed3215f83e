"""The plots of one design."""

from typing import Any

import numpy as np

from objectives.figures import F1, Figure
from objectives.metrics.confusion import class_f1, macro_f1
from objectives.metrics.detail import Detail, Plot, ScoreDetail, Trace
from objectives.metrics.scores import Score, score_named
from objectives.records import Array
from optimizer.quantities import format_power
from optimizer.report.charts import COLOURS, DASHES, GREY, SYMBOLS, Chart, chart, plain, significant
from optimizer.results.savings import power_by_use
from optimizer.trial import Trial

_MISSED = "(missed)"
_NAMES = {"type": "category"}
_F1_AXIS = {"title": "F1", "range": [0, 1]}
_SIDE_COLOURS = {"Search": COLOURS[0], "Locked": COLOURS[2]}


def design_charts(trial: Trial, detail: Detail | None, lead: Figure = F1) -> dict[str, Chart]:
    charts = {"Modelled power by part": _power(trial)}
    if detail is None:
        return charts
    search = detail.search
    sides = {"Search": search} | ({"Locked": detail.locked} if detail.locked else {})
    charts["Confusion in the folds, as shares of each true class"] = _confusion(search)
    charts["F1 of each class"] = _classes(sides)
    if search.by_subject:
        # Only a score that is a component follows from a subject's confusion matrix.
        score = score_named(lead.name, search.classes)
        heading = lead.heading if score else F1.heading
        charts[f"{heading} of each subject"] = _subjects(sides, score, heading)
    if search.curves:
        charts["ROC curves in the folds, each class against the rest"] = _curves(search)
    if search.timeline and search.timeline.runs:
        charts[f"Truth against decisions in {search.timeline.recording}"] = _timeline(search)
    return charts | {plot.title: _plot(plot) for plot in detail.pictures}


def _power(trial: Trial) -> Chart:
    terms = power_by_use(trial.figures)
    bars = {
        "type": "bar",
        "orientation": "h",
        "y": [plain(name) for name in terms],
        "x": [significant(power_uw) for power_uw in terms.values()],
        "text": [format_power(power_uw) for power_uw in terms.values()],
        "textposition": "outside",
        "hoverinfo": "y+text",
    }
    across = {"title": "Modelled power (µW)", "range": [0, 1.25 * max(terms.values(), default=1)]}
    return chart([bars], across, _NAMES | {"autorange": "reversed"})


def _total(scored: ScoreDetail) -> Array:
    return np.asarray(np.sum(list(scored.by_group.values()), axis=0))


def _confusion(scored: ScoreDetail) -> Chart:
    matrix, names = _total(scored), [plain(name) for name in scored.classes]
    shares = (matrix / np.maximum(matrix.sum(axis=1, keepdims=True), 1e-12)).round(3)
    cells = {
        "type": "heatmap",
        "x": [*names, _MISSED],
        "y": names,
        "z": shares.tolist(),
        "zmin": 0,
        "zmax": 1,
        "colorscale": [[0, "#ffffff"], [1, "#004c78"]],
        "showscale": False,
        "text": [[f"{share:.0%}" if share > 0.005 else "" for share in row] for row in shares],
        "texttemplate": "%{text}",
        "hoverinfo": "x+y+z",
    }
    truth_axis = _NAMES | {"title": "Truth", "autorange": "reversed", "dtick": 1}
    return chart([cells], _NAMES | {"title": "Decided", "dtick": 1}, truth_axis)


def _bars(side: str, scores: dict[str, float]) -> dict[str, Any]:
    return {
        "type": "bar",
        "name": side,
        "x": [plain(name) for name in scores],
        "y": [round(score, 3) for score in scores.values()],
        "marker": {"color": _SIDE_COLOURS[side], "pattern": {"shape": "/" * (side == "Locked")}},
    }


def _classes(sides: dict[str, ScoreDetail]) -> Chart:
    traces = []
    for side, scored in sides.items():
        scores = zip(scored.classes, class_f1(_total(scored)).tolist(), strict=True)
        counted = {scored.classes[index] for index in scored.counted}
        traces.append(_bars(side, {n: f1 for n, f1 in scores if n in counted and not np.isnan(f1)}))
    return chart(traces, _NAMES, _F1_AXIS, showlegend=True)


def _subjects(sides: dict[str, ScoreDetail], score: Score | None, heading: str) -> Chart:
    traces = []
    for side, scored in sides.items():
        scores = {
            name: score.of(np.array([m]), scored.classes)
            if score
            else macro_f1(np.array(m), scored.counted)
            for name, m in scored.by_subject.items()
            if np.array(m)[list(scored.counted)].any()  # who had no event has no score
        }
        traces.append(_bars(side, dict(sorted(scores.items(), key=lambda item: item[1]))))
    return chart(
        traces,
        _NAMES | {"title": "Subject"},
        {"title": heading} if score else _F1_AXIS,
        showlegend=True,
    )


def _curves(scored: ScoreDetail) -> Chart:
    traces = [
        {
            "name": plain(curve.name),
            "x": curve.false_positive_rate,
            "y": curve.true_positive_rate,
            "mode": "lines",
            "line": {"width": 1.5, "dash": DASHES[index // len(COLOURS) % len(DASHES)]},
        }
        for index, curve in enumerate(scored.curves)
    ]
    return chart(traces, {"title": "False positive rate"}, {"title": "True positive rate"})


def _timeline(scored: ScoreDetail) -> Chart:
    assert scored.timeline
    names = [*map(plain, scored.classes), _MISSED]

    def line(name: str, runs: list[tuple[float, float, int]], **style: Any) -> dict[str, Any]:
        x = [value for start_s, end_s, _ in runs for value in (start_s, end_s, None)]
        y = [value for _, _, label in runs for value in (label % len(names),) * 2 + (None,)]
        return {"name": name, "x": x, "y": y, "mode": "lines", "line": style, "hoverinfo": "x+name"}

    runs = scored.timeline.runs
    right = [(r.start_s, r.end_s, r.decided) for r in runs if r.decided == r.label]
    wrong = [(r.start_s, r.end_s, r.decided) for r in runs if r.decided != r.label]
    traces = [
        line("Truth", [(r.start_s, r.end_s, r.label) for r in runs], width=16, color=GREY),
        line("Decided right", right, width=6, color=COLOURS[0]),
        line("Decided wrong", wrong, width=6, color=COLOURS[1]),
    ]
    rows = {
        "tickvals": list(range(len(names))),
        "ticktext": names,
        "range": [len(names) - 0.5, -0.5],
    }
    return chart(traces, {"title": "Time (s)"}, rows)


def _plot(plot: Plot) -> Chart:
    traces = [_trace(trace, index) for index, trace in enumerate(plot.traces)]

    def axis(title: str, values: list[float | str]) -> dict[str, Any]:
        return {"title": title} | (_NAMES if any(isinstance(v, str) for v in values) else {})

    return chart(
        traces,
        axis(plot.x_title, [value for trace in plot.traces for value in trace.x[:1]])
        | ({"type": "log", "dtick": "D2"} if plot.log_x else {}),
        axis(plot.y_title, [value for trace in plot.traces for value in trace.y[:1]]),
        barmode="stack",
    )


def _trace(trace: Trace, index: int) -> dict[str, Any]:
    x, y = (
        [plain(v) if isinstance(v, str) else significant(v) for v in values]
        for values in (trace.x, trace.y)
    )
    sideways = any(isinstance(value, str) for value in y)
    styles: dict[str, dict[str, Any]] = {
        "line": {"mode": "lines", "line": {"width": 1.5}},
        "steps": {"mode": "lines", "line": {"width": 1.5, "shape": "hv"}},
        "markers": {
            "mode": "markers",
            "marker": {"size": 9, "symbol": SYMBOLS[index % len(SYMBOLS)]},
        },
        "bars": {"type": "bar", "orientation": "h" if sideways else "v"},
        "map": {
            "type": "heatmap",
            "z": trace.z,
            "colorscale": "Cividis",
            "colorbar": {"title": {"text": plain(trace.name), "side": "right"}, "thickness": 12},
        },
    }
    return {"name": plain(trace.name), "x": x, "y": y, **styles[trace.style]}

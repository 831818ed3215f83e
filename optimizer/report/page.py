"""The report: the front as a plot and as a table."""

from html import escape
from pathlib import Path

import plotly.graph_objects as go
from jinja2 import Environment, PackageLoader

from objectives.errors import UserError
from optimizer.files import replace_file
from optimizer.front import knee, pareto_front
from optimizer.quantities import format_life, format_power
from optimizer.storage.store import Store
from optimizer.trial import Trial

_MARK = b'<meta name="generator" content="wattfront">'


def write_report(store: Store, folder: Path) -> Path:
    path = folder / "report.html"
    if path.exists() and _MARK not in path.read_bytes()[:1000]:
        raise UserError(f"{path} is not a wattfront report, so it was left as it is. Move it away.")
    plan, trials = store.plan, [trial for trial in store.trials() if not trial.failure]
    front = pareto_front(trials, plan.goals)
    knees = [knee(front, plan.goals)] if front else []
    figure = go.Figure(
        [
            _points("All trials", trials, marker={"color": "#bbb", "size": 5}),
            _points("Front", front, mode="lines+markers", line={"shape": "hv", "color": "#0072b2"}),
            _points("Knee", knees, marker={"color": "#d55e00", "size": 16, "symbol": "star"}),
        ]
    )
    figure.update_layout(template="plotly_white", yaxis_title="Macro F1")
    figure.update_xaxes(type="log", title="Modelled power (µW)")
    templates = Environment(loader=PackageLoader("optimizer.report", "."), autoescape=True)
    templates.filters |= {"power": format_power, "life": format_life}
    plot = figure.to_html(full_html=False, include_plotlyjs=True, default_height=520)
    page = templates.get_template("page.html").render(
        plan=plan, front=front, knees=knees, plot=plot
    )
    replace_file(path, page.encode())
    return path


def _points(name: str, trials: list[Trial], mode: str = "markers", **style: object) -> go.Scatter:
    return go.Scatter(
        name=name,
        mode=mode,
        x=[trial.figures["power_uw"] for trial in trials],
        y=[trial.figures["f1"] for trial in trials],
        text=["<br>".join([f"Trial {t.number}", *map(escape, t.stages)]) for t in trials],
        **style,
    )

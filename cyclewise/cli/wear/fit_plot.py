"""Fitted curves and their wear densities, as one page that needs no network."""

import html
from collections.abc import Mapping
from itertools import cycle
from pathlib import Path

import numpy as np
from plotly.colors import qualitative
from plotly.subplots import make_subplots

from cyclewise.schemas.errors import InputError
from cyclewise.schemas.wear_fit import FitReply
from cyclewise.wear.cycle_life import Curve

_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>Cycle life and wear density</title></head><body>{chart}</body></html>
"""


def write_plot(fits: Mapping[str, FitReply], path: Path) -> None:
    priced = all(fit.mean_cost_per_kwh is not None for fit in fits.values())
    figure = make_subplots(cols=2, subplot_titles=("Cycle life: datasheet points and fit", "Wear density"))
    for (name, fit), colour in zip(fits.items(), cycle(qualitative.Safe), strict=False):
        # Plotly reads tags in a name.
        style = {"name": html.escape(name or "fit", quote=False), "legendgroup": name or "fit"}
        style_of_line = {"mode": "lines", "line_color": colour, **style}
        depth = np.linspace(min(fit.points[0].dod, 0.1), 1, 100)
        cycles = 1 / Curve(fit.a0, fit.a1, fit.a2).life_per_cycle(depth)
        figure.add_scatter(x=depth.tolist(), y=cycles.tolist(), row=1, col=1, **style_of_line)
        figure.add_scatter(
            x=[point.dod for point in fit.points],
            y=[point.cycles for point in fit.points],
            mode="markers",
            marker={"color": colour, "size": 9},
            showlegend=False,
            row=1,
            col=1,
            **style,
        )
        figure.add_scatter(
            x=[point.soc for point in fit.density],
            y=[point.cost_per_kwh if priced else point.life_per_soc for point in fit.density],
            showlegend=False,
            row=1,
            col=2,
            **style_of_line,
        )
    figure.update_xaxes(tickformat=".0%")
    figure.update_layout(
        template="plotly_white",
        showlegend=len(fits) > 1,
        xaxis={"title": "Depth of discharge"},
        yaxis={"title": "Cycles", "type": "log"},
        xaxis2={"title": "State of charge"},
        yaxis2={
            "title": "Cost per kWh stored or drawn" if priced else "Life used per unit of SoC moved",
            "rangemode": "tozero",
            "exponentformat": "e",
        },
    )
    chart = figure.to_html(
        full_html=False, div_id="fit", default_height="90vh", config={"displaylogo": False}
    )
    try:
        path.write_text(_PAGE.format(chart=chart), encoding="utf-8")
    except OSError as error:
        raise InputError(f"--plot {path}: {error.strerror}") from None

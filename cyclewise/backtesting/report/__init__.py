"""One HTML file that holds a comparison, its charts and the library that draws them."""

import json
from html import escape
from importlib.resources import files
from string import Template

from plotly.offline import get_plotlyjs

from cyclewise.backtesting.comparison import Comparison
from cyclewise.backtesting.report.chart_data import chart_data
from cyclewise.backtesting.strategies import IN_WORDS, STRATEGIES
from cyclewise.backtesting.summary import columns, life_caveat, money_format, saving, years_text


def report_html(title: str, comparison: Comparison) -> str:
    page, style, script = (
        files(__name__).joinpath(name).read_text(encoding="utf-8")
        for name in ("page.html", "page.css", "charts.js")
    )
    return Template(page).substitute(
        title=escape(title),
        conditions=escape(comparison.conditions()),
        currency=comparison.period.site.currency,
        timezone=escape(comparison.period.site.timezone),
        tiles=_tiles(comparison),
        life_caveat=life_caveat(comparison),
        notes="".join(f'<p class="note">{escape(note)}</p>' for note in comparison.notes()),
        table=_table(comparison),
        # No "<" may reach the page, or a user's text could end the script.
        data=json.dumps(chart_data(comparison), separators=(",", ":")).replace("<", "\\u003c"),
        style=style,
        plotly=get_plotlyjs(),
        script=script,
    )


def _tiles(comparison: Comparison) -> str:
    """The first strategy's result, or `optimal`'s if it was run."""
    name = "optimal" if "optimal" in comparison.names else comparison.names[0]
    own, money, currency = comparison.figures[name], money_format(comparison), comparison.period.site.currency
    tiles = [(f"Total cost with {name}", f"{own.cost.total:{money}}", currency, "Wear included")]
    if own.batteries and (saved := saving(comparison, name, "no_battery")) is not None:
        share = (
            "" if own.saving_share is None or saved < 0 else f"{own.saving_share:.0%} of what foresight saves"
        )
        tiles.append(
            (
                f"{'Saved' if saved >= 0 else 'Lost'} against no battery",
                f"{abs(saved):{money}}",
                currency,
                share,
            )
        )
    others = [other for other in ("wear_blind", "rbc1") if other in comparison.names and other != name]
    if others and own.batteries and (saved := saving(comparison, name, others[-1])) is not None:
        label = f"{'Saved' if saved >= 0 else 'Lost'} against {IN_WORDS[others[-1]]}"
        tiles.append((label, f"{abs(saved):{money}}", currency, "wear included"))
    if own.life_years:
        lives = [
            f"{years_text(years)} with {IN_WORDS[other]}"
            for other in others
            if (years := comparison.figures[other].life_years)
        ]
        label = f"Battery life at this rate{life_caveat(comparison)}"
        tiles.append((label, years_text(own.life_years), "years", ", ".join(lives)))
    return "".join(
        f'<div class="tile"><h2>{label}</h2><p class="figure">{escape(value)} <span>{unit}</span></p>'
        f"<p>{escape(detail)}</p></div>"
        for label, value, unit, detail in tiles
    )


def _table(comparison: Comparison) -> str:
    shown = sorted(columns(comparison), key=lambda column: column.header != "total")
    headers = "".join(
        f'<th scope="col">{column.header[0].upper()}{column.header[1:]}</th>' for column in shown
    )
    rows = []
    for index, name in enumerate(comparison.names):
        cells = "".join(
            f'<td class="{column.header.split()[0].rstrip(",")}">{escape(column.cells[index])}</td>'
            for column in shown
        )
        rows.append(f'<tr><th scope="row">{name}<small>{escape(STRATEGIES[name])}</small></th>{cells}</tr>')
    return f'<thead><tr><th scope="col">Strategy</th>{headers}</tr></thead><tbody>{"".join(rows)}</tbody>'

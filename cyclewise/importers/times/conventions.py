"""What a source means by its times, where its files do not say."""

import re
from typing import NamedTuple

from cyclewise.importers import words
from cyclewise.importers.tables.table import Table


class Convention(NamedTuple):
    source: str = ""
    mark: str = ""
    """A pattern in the folded remarks, headers and first row."""
    zone: str = ""
    labels: str | None = None


_CONVENTIONS = (
    Convention("PVGIS", r"pvgis-|pvgis \(c\)|\d{8}:\d{4} .*(\(i\)|t2m|h_sun)", zone="UTC"),
    Convention("Enedis", r"identifiant prm.*courbe de charge", labels="end"),
    Convention("OMIE", r"omie - mercado", zone="Europe/Madrid"),
    # Western Australia, whose meters' numbers begin with 80, is outside the market and its clock.
    Convention("NEM12", r"nem12 of meter (?!80)", zone="UTC+10:00"),
)


def convention_of(table: Table) -> Convention:
    """An empty one for a table of no known source."""
    firsts = (f"{column.header} {''.join(column.cells[:1])}" for column in table.columns[:20])
    text = " ".join(map(words.fold, [*table.remarks[:100], *firsts]))
    return next((known for known in _CONVENTIONS if re.search(known.mark, text)), Convention())

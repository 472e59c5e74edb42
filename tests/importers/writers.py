"""Workbooks, written by libraries that the importer does not use."""

import io
from datetime import date, time

import openpyxl
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow
from odf.text import P


def xlsx(sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def ods(sheets):
    book, content = OpenDocumentSpreadsheet(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = Table(name=name)
        for row in rows:
            cells = TableRow()
            for value in row or [None]:
                cells.addElement(_ods_cell(value))
            sheet.addElement(cells)
        book.spreadsheet.addElement(sheet)
    book.write(content)
    return content.getvalue()


def _ods_cell(value):
    if value is None:
        return TableCell()
    if isinstance(value, date):
        return TableCell(valuetype="date", datevalue=value.isoformat())
    if isinstance(value, time):
        return TableCell(valuetype="time", timevalue=f"PT{value:%HH%MM%SS}")
    if not isinstance(value, str):
        return TableCell(valuetype="float", value=value)
    cell = TableCell(valuetype="string")
    cell.addElement(P(text=value))
    return cell

"""A vehicle's calibrations as one printable page."""

import time
from collections.abc import Iterable, Sequence
from html import escape

from gcs.parameters.values import value_text
from gcs.station.calibration.model import Kind, Outcome
from gcs.station.calibration.records import Record

_STYLE = """
body { font: 14px/1.45 sans-serif; max-width: 50em; margin: 2em auto; color: #111; }
section { break-inside: avoid; border-top: 1px solid #999; margin-top: 1.5em; }
table { border-collapse: collapse; margin: 0.6em 0; } th, td { text-align: left; padding: 0.1em 2em 0.1em 0; }
th { border-bottom: 1px solid #999; } td { white-space: pre-wrap; }
"""


def when(record: Record) -> str:
    return time.strftime("%Y-%m-%d %H:%M", time.localtime(record.time))


def as_html(vehicle: str, records: Sequence[Record]) -> str:
    done = [(record, record.outcome) for record in reversed(records) if record.outcome]
    newest = {record.kind: (when(record), _verdict(record, outcome)) for record, outcome in reversed(done)}
    summary = [(kind.value, *newest.get(kind, ("", "No record"))) for kind in Kind]
    title = escape(f"Calibration record of {vehicle}")
    return (
        f'<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n<title>{title}</title>\n<style>{_STYLE}</style>\n'
        f"<h1>{title}</h1>\n{_table(('Calibration', 'Last done', 'Verdict'), summary)}"
        f"{''.join(_section(*each) for each in done)}</html>\n"
    )


def _verdict(record: Record, outcome: Outcome) -> str:
    return "The values from before were restored" if record.restored else outcome.verdict


def _section(record: Record, outcome: Outcome) -> str:
    findings = [(each.grade.name.capitalize(), f"{each.text} {each.advice}".strip()) for each in outcome.findings]
    values = [
        (name, value_text(record.before[name]) if name in record.before else "", value_text(value))
        for name, value in outcome.values.items()
    ]
    tables = (
        _table(("Figure", "Before", "After"), outcome.figures),
        _table(("Grade", "Finding"), findings),
        _table(("Parameter", "Before", "After"), values),
    )
    heading = f"<h2>{record.kind.value}, {when(record)}</h2>\n<p><b>{_verdict(record, outcome)}</b></p>"
    return f"<section>\n{heading}\n{''.join(tables)}</section>\n"


def _table(headings: Iterable[str], rows: Sequence[Iterable[str]]) -> str:
    def line(tag: str, cells: Iterable[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>\n"

    return f"<table>\n{line('th', headings)}{''.join(line('td', row) for row in rows)}</table>\n" if rows else ""

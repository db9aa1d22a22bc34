"""A campaign as CSV, with a row for each flight."""

import csv
import io
from collections.abc import Sequence

from gcs.analysis.campaign.flight import MEASURES
from gcs.analysis.campaign.summary import Result
from gcs.formats.cells import number_text, text_cell


def as_csv(results: Sequence[Result]) -> bytes:
    numbers = dict.fromkeys([*MEASURES, *(name for result in results for name in result.outcome.figures)])
    table = io.StringIO()
    writer = csv.writer(table, lineterminator="\n")
    writer.writerow(["flight", *results[0].flight.labels, "success", "reason", *numbers, "events", "command"])
    for result in results:
        values = result.values
        cells = [
            result.flight.name,
            *result.flight.labels.values(),
            "0" if result.failures else "1",
            result.reason,
            *(number_text(values[name]) if name in values else "" for name in numbers),
            "; ".join(result.outcome.events),
            result.command,
        ]
        writer.writerow(map(text_cell, cells))
    return table.getvalue().encode("utf-8-sig")  # without the mark, Excel misreads a degree sign

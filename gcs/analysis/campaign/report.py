"""A campaign as one HTML page."""

import math
from collections.abc import Iterator, Mapping, Sequence

from gcs.analysis.campaign.flight import ERRORS, build
from gcs.analysis.campaign.grid import Campaign
from gcs.analysis.campaign.spec import Success
from gcs.analysis.campaign.summary import CONFIDENCE, Group, Result, along_axes, labels_text
from gcs.analysis.campaign.verdict import meaning
from gcs.formats.cells import number_text
from gcs.formats.html_page import Markup, Tone, badge, heading, page, paragraph, table
from gcs.formats.svg_chart import Line, bar_chart, histogram, line_chart
from gcs.text import parse_number

_HEADLINES = {"max_horizontal_error_m": "Horizontal", "max_vertical_error_m": "Vertical"}
_PLOTTED = (*_HEADLINES, "max_estimate_error_m")
_MOST_FAILURES, _MOST_VALUES, _MOST_BARS = 200, 100, 25
_LETTERS_UNDER_BARS = 52
_HALF_WIDTH = (420, 230)


def as_html(campaign: Campaign, results: Sequence[Result]) -> str:
    whole, axes = Group(results), along_axes(results)
    parts = [*_overview(campaign, whole, axes), *_distributions(whole, campaign.success)]
    for axis, groups in axes.items():
        parts += _along(axis, groups)
    return page(f"Campaign: {campaign.title}", [*parts, *_failures(results, axes)])


def _overview(campaign: Campaign, whole: Group, axes: Mapping[str, object]) -> Iterator[Markup]:
    flight, (count, rate, interval) = campaign.flights[0], whole.in_words()
    tone = Tone.GOOD if whole.rate == 1 else Tone.DOUBTFUL if whole.successes else Tone.BAD
    yield paragraph(
        badge(f"{count} flights succeeded", tone),
        f"The rate is {rate}, with a {CONFIDENCE:.0%} Wilson interval of {interval}.",
    )
    yield paragraph(meaning(campaign.success))
    fixed = {name: number_text(value) for name, value in flight.setup.parameters.items()} | flight.labels
    rows = [
        ("Spec", campaign.path.name),
        ("Varied", ", ".join(axis for axis in axes if axis != "gains") or "nothing"),
        ("Fixed", labels_text({name: label for name, label in fixed.items() if name not in axes}) or "nothing"),
        ("Failures", ", ".join(f"{kind} {count}" for kind, count in whole.failures.items()) or "none"),
        ("Perch", build()),
    ]
    yield table(rows)


def _distributions(whole: Group, success: Success) -> Iterator[Markup]:
    yield heading("Errors and figures")
    if not whole.distributions:
        yield paragraph("No flight got as far as arming.")
        return
    yield paragraph(
        "Errors are distances from the true position to the reference, or to the estimate.",
        "Failed flights count too, as far as they flew. A dashed line is a limit.",
        "The tables by axis give the median and the worst of the flights' largest errors.",
    )
    rows = [
        (name, each.flights, *(f"{value:.3g}" for value in (each.min, each.median, each.mean, each.p95, each.max)))
        for name, each in whole.distributions.items()
    ]
    yield table(rows, ("", "Flights", "Least", "Median", "Mean", "95th percentile", "Most"))
    limits, good = success.limits | success.figures, [result for result in whole.results if not result.failures]
    # One crash squeezes all the others into a single bar.
    groups = {"all flights": whole} | ({"successful flights": Group(good)} if 0 < len(good) < whole.flights else {})
    for name in dict.fromkeys([*_PLOTTED, *limits]):
        ends = [end for end in (limits[name].min, limits[name].max) if end is not None] if name in limits else []
        for title, group in groups.items():
            if values := group.samples.get(name):
                yield histogram(values, f"{ERRORS[name]}, m" if name in ERRORS else name, title, limits=ends)


def _along(axis: str, groups: Mapping[str, Group]) -> Iterator[Markup]:
    if axis == "seed" and all(group.flights == 1 for group in groups.values()):
        return
    yield heading(f"By {axis}")
    if len(groups) > _MOST_VALUES:
        yield paragraph(f"The {_MOST_VALUES} with the lowest rates, of {len(groups)}:")
        groups = dict(sorted(groups.items(), key=lambda pair: pair[1].rate)[:_MOST_VALUES])
    is_gain = axis != "seed" and all(parse_number(label) is not None for label in groups)
    has_bars = not is_gain and len(groups) <= _MOST_BARS
    numbered = has_bars and max(map(len, groups)) > _LETTERS_UNDER_BARS // len(groups)
    rows = [
        (*[number] * numbered, label, *group.in_words(), *(_spread(group, name) for name in _HEADLINES))
        for number, (label, group) in enumerate(groups.items(), 1)
    ]
    errors = (f"{title}, m" for title in _HEADLINES.values())
    yield table(rows, (*["Row"] * numbered, axis, "Successes", "Rate", "Interval", *errors))
    if is_gain:
        yield from _curves(axis, groups)
    elif has_bars:
        names = [str(number) for number in range(1, len(groups) + 1)] if numbered else list(groups)
        yield from _bars("row" if numbered else axis, names, list(groups.values()))


def _curves(axis: str, groups: Mapping[str, Group]) -> Iterator[Markup]:
    labels = sorted(groups, key=float)
    x, ordered = list(map(float, labels)), [groups[label] for label in labels]
    rates = [Line("rate", x, [100 * group.rate for group in ordered], dots=True)]
    low, high = ([100 * group.interval[end] for group in ordered] for end in (0, 1))
    rates.append(Line("interval", [*x, math.nan, *x], [*low, math.nan, *high], dashed=True))
    yield line_chart(rates, axis, "successes, %", size=_HALF_WIDTH)
    errors = [Line(title.lower(), x, _medians(ordered, name)) for name, title in _HEADLINES.items()]
    yield line_chart(errors, axis, "largest error, m (median)", size=_HALF_WIDTH)


def _bars(axis: str, names: Sequence[str], groups: Sequence[Group]) -> Iterator[Markup]:
    yield bar_chart(names, [round(100 * group.rate, 1) for group in groups], axis, "successes, %")
    medians = [round(median, 3) for median in _medians(groups, "max_horizontal_error_m")]
    yield bar_chart(names, medians, axis, "largest horizontal error, m (median)")


def _medians(groups: Sequence[Group], name: str) -> list[float]:
    return [group.distributions[name].median if name in group.distributions else math.nan for group in groups]


def _spread(group: Group, name: str) -> str:
    errors = group.distributions.get(name)
    return f"{errors.median:.3g} (worst {errors.max:.3g})" if errors else "none"


def _failures(results: Sequence[Result], axes: Mapping[str, object]) -> Iterator[Markup]:
    if not (failed := [result for result in results if result.failures]):
        return
    yield heading("Failed flights")
    if len(failed) > _MOST_FAILURES:
        yield paragraph(f"The first {_MOST_FAILURES} of {len(failed)}. The CSV file has them all.")
    for result in failed[:_MOST_FAILURES]:
        yield table((("Flight", result.setting(axes)), ("Reason", result.reason), ("Repeat", result.command)))

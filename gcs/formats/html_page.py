"""A page that stands alone: it loads nothing and runs nothing. Each function escapes the text that it is given."""

import html
from collections.abc import Iterable, Sequence
from enum import Enum

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff; max-width: 880px; margin: 2em auto;
  padding: 0 1em }
h1, td, li { overflow-wrap: anywhere } h1 { font-size: 1.6em }
h2 { font-size: 1.2em; margin-top: 2em; border-bottom: 1px solid #ccc; break-after: avoid }
table { border-collapse: collapse; margin: .8em 0 }
th, td { text-align: left; vertical-align: top; padding: .2em 1.4em .2em 0; border-bottom: 1px solid #eee }
th { color: #555; font-weight: 600 } td:first-child { white-space: nowrap }
svg { max-width: 100%; height: auto; margin: .4em 0 }
b.good, b.doubtful, b.bad, b.neutral { padding: .05em .55em; border-radius: .3em; white-space: nowrap }
.good { background: #dcf2e3; color: #0b5a2a } .doubtful { background: #fdeec7; color: #6b4a00 }
.bad { background: #fbdcdc; color: #8f0f1a } .neutral { background: #ececec; color: #444 }
"""


class Markup(str):
    """HTML that is ready, and is not escaped again."""

    __slots__ = ()


class Tone(Enum):
    GOOD, DOUBTFUL, BAD, NEUTRAL = "good", "doubtful", "bad", "neutral"


def escaped(text: object) -> Markup:
    if isinstance(text, Markup):
        return text
    return Markup(html.escape("".join(c if c.isprintable() else " " for c in str(text))))


def badge(text: str, tone: Tone) -> Markup:
    return Markup(f'<b class="{tone.value}">{escaped(text)}</b>')


def heading(text: str) -> Markup:
    return Markup(f"<h2>{escaped(text)}</h2>")


def paragraph(*parts: object) -> Markup:
    return Markup(f"<p>{' '.join(map(escaped, parts))}</p>")


def table(rows: Iterable[Sequence[object]], headings: Sequence[str] = ()) -> Markup:
    lines = ["".join(f"<th>{escaped(cell)}</th>" for cell in headings)] if headings else []
    lines += ["".join(f"<td>{escaped(cell)}</td>" for cell in row) for row in rows]
    return Markup("<table>\n" + "".join(f"<tr>{line}</tr>\n" for line in lines) + "</table>")


def page(title: str, parts: Iterable[object]) -> str:
    """`parts` come from the functions here and in `svg_chart`. Anything else is shown as text."""
    body = "\n".join(map(escaped, parts))
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escaped(title)}</title>\n<style>{_STYLE}</style>\n</head>\n"
        f"<body>\n<h1>{escaped(title)}</h1>\n{body}\n</body>\n</html>\n"
    )

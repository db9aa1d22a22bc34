"""The parameter files of Mission Planner, MAVProxy and QGroundControl. Values keep the digits that they came with."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from gcs.errors import InputError, os_reason
from gcs.formats.cells import Cells
from gcs.parameters.values import Value, parse_value, value_text
from gcs.storage import write_atomically
from gcs.text import parse_number, printable, quoted, read_text

MAX_FILE_BYTES = 5_000_000
FORMATS = {".param": "Mission Planner", ".parm": "MAVProxy", ".params": "QGroundControl"}
AUTOPILOT = 1

_INT32, _FLOAT = 6, 9  # MAV_PARAM_TYPE
_NAME = r"[A-Za-z_][\w.-]*"
_GAP = r"(?:\s*(?:,+|;+|\|+|=)\s*|\s+)"
_PAIR = re.compile(rf"({_NAME}){_GAP}(\S.*)", re.ASCII)
_QGC_ROW = re.compile(rf"(\d{{1,3}}){_GAP}(\d{{1,3}}){_GAP}({_NAME}){_GAP}(\S+?){_GAP}(\d{{1,2}})", re.ASCII)
_LOOKS_LIKE_NAME = re.compile(r"[A-Za-z]\w*_\w*\b|[A-Z]{3,16}\s*[,;=\t]|\d+\W+\d+\W+\w+_", re.ASCII)
_MOST_TITLE_LINES = 20
_LONGEST_LINE = 2000


@dataclass(frozen=True, slots=True)
class Entry:
    name: str
    value: Value
    digits: str = ""
    """As the file spelt the value, with a decimal point; empty once it has changed."""
    comment: str = ""
    above: tuple[str, ...] = ()
    """The comment lines before it."""
    system: int = 1
    component: int | None = None
    """Like `type`, known only to QGroundControl's format."""
    type: int | None = None


@dataclass(frozen=True)
class ParameterFile:
    entries: tuple[Entry, ...]
    warnings: tuple[str, ...] = ()
    below: tuple[str, ...] = ()
    """The comment lines after the last entry."""
    ending: str = ".param"
    """Of the format that it was read in."""

    @classmethod
    def of(cls, values: Mapping[str, Value]) -> "ParameterFile":
        return cls(tuple(Entry(name, value) for name, value in sorted(values.items())))

    @property
    def components(self) -> list[int]:
        return sorted({entry.component for entry in self.entries if entry.component is not None})

    def values(self, component: int | None = None) -> dict[str, Value]:
        """Of one component, or of all. Where they share a name, the lowest component has it."""
        entries = sorted(self._of(component), key=lambda entry: -(entry.component or 0))
        winners = {entry.name: entry.value for entry in entries}
        return {entry.name: winners[entry.name] for entry in self._of(component)}

    def with_value(self, name: str, value: Value, component: int | None = None) -> "ParameterFile":
        named = [entry for entry in self._of(component) if entry.name == name]
        if not named:
            raise InputError(f"{name}: the file has no such parameter")
        old = min(named, key=lambda entry: entry.component or 0)
        new = replace(old, value=_typed(value, old.type, name), digits="")
        return replace(self, entries=tuple(new if entry is old else entry for entry in self.entries))

    def _of(self, component: int | None) -> list[Entry]:
        return [entry for entry in self.entries if component is None or entry.component in (None, component)]


def read_parameters(path: str | os.PathLike[str], component: int | None = None) -> dict[str, Value]:
    """Name to value. An InputError names the file, the line and the cause of any fault."""
    return read_file(Path(path)).values(component)


def write_parameters(values: Mapping[str, Value], path: str | os.PathLike[str]) -> None:
    """In the format that the name's ending asks for."""
    write_file(ParameterFile.of(values), Path(path))


def read_file(path: Path) -> ParameterFile:
    text = read_text(path, MAX_FILE_BYTES)
    try:
        return parse(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def write_file(file: ParameterFile, path: Path, ending: str | None = None) -> None:
    if ending is None:
        check_destination(path)
    try:
        write_atomically(path.resolve(), render(file, ending or path.suffix.lower()).encode())
    except OSError as error:
        raise InputError(f"{path}: {os_reason(error)}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def check_destination(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: the name must end in one of {', '.join(FORMATS)}")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist")


def parse(text: str) -> ParameterFile:
    cells, found, comments, warnings = Cells(), dict[tuple[int | None, str], Entry](), list[str](), list[str]()
    for number, whole_line in enumerate(text.split("\n"), 1):
        line, mark, comment = whole_line.strip().strip('"').partition("#")
        line, where = " ".join(line.replace('"', " ").split()).strip(",;| "), f"line {number}"
        if not line:
            comments += [printable(comment.rstrip(",;\t"))] * bool(mark)
        elif entry := _entry(line, cells, where, may_be_title=not found and number <= _MOST_TITLE_LINES):
            key = (entry.component, entry.name)
            if key in found and found[key].value != entry.value:
                warnings.append(f"{where}: {entry.name} is given again, and the later value counts")
            above = (*found[key].above, *comments) if key in found else tuple(comments)
            found[key], comments = replace(entry, comment=printable(comment), above=above), []
        else:
            warnings.append(f"{where}: {quoted(line)} is taken as a title")
    cells.settle()
    cells.number("0.0", "", "")  # these formats have a decimal point, so 3,000 needs another number to vouch for it
    cells.settle()
    if not found:
        raise InputError("no parameters: expected lines of NAME,VALUE or NAME VALUE, or QGroundControl's five columns")
    if len({entry.system for entry in found.values()}) > 1:
        raise InputError("it holds the parameters of several vehicles")
    if len({name for _, name in found}) < len(found):
        warnings.append("several components share a name; unless one is chosen, the lowest has it")
    by_commas = re.search(rf"^{_NAME}\s*,", text, re.MULTILINE)
    ending = ".params" if any(entry.type for entry in found.values()) else ".param" if by_commas else ".parm"
    return ParameterFile(tuple(found.values()), tuple(warnings), tuple(comments), ending)


def _entry(line: str, cells: Cells, where: str, may_be_title: bool) -> Entry | None:
    if len(line) > _LONGEST_LINE:
        raise InputError(f"{where}: longer than {_LONGEST_LINE} characters")
    if row := _QGC_ROW.fullmatch(line):
        name, value, digits = _named_value(row[3], row[4], cells, where)
        if not 1 <= int(row[5]) <= 10:
            raise InputError(f"{where}: {name}: {row[5]} is not a MAVLink parameter type")
        value = _typed(value, int(row[5]), f"{where}: {name}")
        digits = digits if isinstance(value, float) else ""
        return Entry(name, value, digits, system=int(row[1]), component=int(row[2]), type=int(row[5]))
    pair = _PAIR.fullmatch(line)
    # ArduPilot's default files may mark a value as read-only.
    cell = pair[2].removesuffix("@READONLY").rstrip(", ") if pair else ""
    is_name = _LOOKS_LIKE_NAME.match(line) and not line.lower().startswith(("param_id", "param_name", "name"))
    if may_be_title and not is_name and not (pair and parse_number(cell) is not None and pair[1].isupper()):
        return None
    if pair is None:
        raise InputError(f"{where}: {quoted(line)} is not a name and a value")
    return Entry(*_named_value(pair[1], cell, cells, where))


def _named_value(name: str, cell: str, cells: Cells, where: str) -> tuple[str, Value, str]:
    if len(name) > 16:
        raise InputError(f"{where}: the name {quoted(name)} is longer than 16 characters")
    name = name.upper()
    value = parse_value(cell, f"{where}: {name}")
    if isinstance(value, int):
        return name, value, ""
    cells.number(cell, name, where)
    return name, value, cell.replace(",", ".").replace("−", "-")


def _typed(value: Value, kind: int | None, name: str) -> Value:
    if kind is None:
        return value
    if kind >= _FLOAT:
        return float(value)
    if value != int(value):
        raise InputError(f"{name}: {value} is not a whole number, which its type asks for")
    return int(value)


def render(file: ParameterFile, ending: str) -> str:
    if ending != ".params" and len(file.values()) < len(file.entries):
        raise InputError("several components share a name, and only .params can tell them apart")
    lines = [line for entry in file.entries for line in _lines(entry, ending)]
    heading = "# Vehicle-Id Component-Id Name Value Type"
    headed = ending != ".params" or heading in lines
    return "\n".join([*[heading] * (not headed), *lines, *_comments(file.below)]) + "\n"


def _lines(entry: Entry, ending: str) -> Iterator[str]:
    digits = entry.digits or value_text(entry.value)
    parse_value(digits, entry.name)
    if not re.fullmatch(_NAME, entry.name, re.ASCII) or len(entry.name) > 16:
        raise InputError(f"{quoted(entry.name)} is not a parameter name")
    yield from _comments(entry.above)
    if ending == ".param":
        yield f"{entry.name},{digits}" + f"  # {entry.comment}" * bool(entry.comment)
        return
    yield from _comments([entry.comment] * bool(entry.comment))  # the other two programs take no comment on the line
    if ending == ".parm":
        yield f"{entry.name:<16} {digits}"
    else:
        kind = entry.type or (_INT32 if isinstance(entry.value, int) else _FLOAT)
        yield f"{entry.system}\t{entry.component or AUTOPILOT}\t{entry.name}\t{digits}\t{kind}"


def _comments(texts: Iterable[str]) -> Iterator[str]:
    return (f"# {text}".rstrip() for text in texts)

"""XML without namespaces, entities or unbounded depth."""

import io
import re
from typing import Any
from xml.etree.ElementTree import Element, ParseError, SubElement, TreeBuilder, indent, tostring

from defusedxml import DefusedXmlException, ElementTree

from gcs.errors import InputError
from gcs.text import printable

MAX_NESTING = 64

_DECLARATION = re.compile(r"<\?xml[^>]*\?>")


class _Located(Element):
    __slots__ = ("line",)
    line: int


def line_of(element: Element) -> int:
    """Where an element from `load_xml` starts."""
    return element.line if isinstance(element, _Located) else 0


def load_xml(text: str) -> Element:
    def located(tag: str, attributes: dict[str, str]) -> Element:
        element = _Located(tag, attributes)
        element.line = parser.parser.CurrentLineNumber
        return element

    parser: Any = ElementTree.DefusedXMLParser(target=TreeBuilder(located))
    # The text is decoded already, and editors often leave a declaration that no longer holds.
    source = io.StringIO(_DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text, count=1))
    depth, element = 0, Element("")
    try:
        for event, element in ElementTree.iterparse(source, ("start", "end"), parser):
            depth += 1 if event == "start" else -1
            if depth > MAX_NESTING:
                raise InputError(f"the XML is nested more than {MAX_NESTING} deep")
            element.tag = element.tag.rpartition("}")[2]
    except DefusedXmlException:
        raise InputError("the XML declares entities, which Perch does not expand") from None
    except ParseError as error:
        raise InputError(f"line {error.position[0]}: not XML: {str(error).partition(':')[0]}") from None
    return element


def add(parent: Element, tag: str, text: str | None = None, **attributes: str) -> Element:
    child = SubElement(parent, tag, {name: printable(value) for name, value in attributes.items()})
    child.text = text and printable(text)
    return child


def dump_xml(root: Element) -> str:
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'

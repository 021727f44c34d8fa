"""Finds things in ISO 20022 messages, whatever their version."""

from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from heatutility.tables.files import File
from heatutility.values.errors import Refused


def parse(file: File) -> Element:
    try:
        root: Element = fromstring(file.data, forbid_dtd=True)
    except DefusedXmlException:
        raise Refused(
            f"{file.name}: XML mit eigenen Definitionen (DTD) wird nicht gelesen."
        ) from None
    except (ParseError, ValueError, LookupError) as fault:
        line = f", Zeile {fault.position[0]}" if isinstance(fault, ParseError) else ""
        raise Refused(f"{file.name}{line}: Die XML-Datei ist beschädigt.") from None
    return root


def find_all(node: Element, path: str) -> list[Element]:
    return node.findall(
        "/".join(name if name == "*" else f"{{*}}{name}" for name in path.split("/"))
    )


def find(node: Element, *paths: str) -> Element | None:
    """The first element at these paths that has text."""
    elements = (element for path in paths for element in find_all(node, path))
    return next((element for element in elements if (element.text or "").strip()), None)


def text(node: Element, *paths: str) -> str:
    element = find(node, *paths)
    return "" if element is None else (element.text or "").strip()

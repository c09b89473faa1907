"""Matplotlib's SVG document, made fit to stand in a page beside others under a strict Content-Security-Policy."""

import re
from collections.abc import Sequence
from xml.etree import ElementTree

from services.reports.words import visible

NAME_SLOT = "name-"
"""With an index, the id of a text whose words are to be replaced by that name."""

_LONGEST_NAME = 64


def inlined(document: bytes, element_id: str, description: str, names: Sequence[str]) -> str:
    root = ElementTree.fromstring(document)
    for element in root.iter():
        element.tag = _local(element.tag)
        element.attrib = _attributes(element.attrib, element_id)
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if child.tag not in ("style", "metadata")]
    for index, name in enumerate(names):
        for text in root.iterfind(f".//g[@id='{element_id}-{NAME_SLOT}{index}']/text"):
            text.text = visible(name)[:_LONGEST_NAME]
    root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": visible(description)}
    markup = ElementTree.tostring(root, encoding="unicode")
    return re.sub(r">\s+<", "><", markup)


def _local(name: str) -> str:
    """HTML needs no namespaces."""
    return name.rpartition("}")[2]


def _attributes(given: dict[str, str], prefix: str) -> dict[str, str]:
    """The policy forbids `style`, but each of its properties is also an attribute. Ids must be unique in the page."""
    attributes = {_local(name): value for name, value in given.items()}
    for declaration in filter(str.strip, attributes.pop("style", "").split(";")):
        name, _, value = map(str.strip, declaration.partition(":"))
        if name != "font-family":
            attributes[name] = value
    if "id" in attributes:
        attributes["id"] = f"{prefix}-{attributes['id']}"
    for name in attributes.keys() & {"href", "clip-path"}:
        attributes[name] = attributes[name].replace("#", f"#{prefix}-")
    if "d" in attributes:
        attributes["d"] = " ".join(re.sub(r"(\.\d\d)\d+", r"\1", attributes["d"]).split())
    return attributes

"""SVG files, built as a tree so that a name can only ever be text."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

from quickroute.ingest.common.outputs import replacing

WIDTH, MARGIN = 1100, 28
INK, MUTED, RULE = "#17222e", "#566575", "#dde3ea"
QUICKEST, LOWEST_DELAY, WIDEST = "#1559d6", "#b86200", "#0a7f72"
DASHES = {QUICKEST: "none", LOWEST_DELAY: "7 4", WIDEST: "2 4"}
LINE_HEIGHT = 22

_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def add(parent: Element, tag: str, text: str | None = None, **attributes: object) -> Element:
    """A child element. `stroke_width` stands for stroke-width."""
    element = SubElement(parent, tag)
    for name, value in attributes.items():
        shown = f"{value:.1f}" if isinstance(value, float) else str(value)
        element.set(name.replace("_", "-"), shown)
    element.text = text and _NOT_IN_XML.sub("\ufffd", text)
    return element


def sheet(height: int, title: str, subtitle: str) -> Element:
    """A white picture with its heading."""
    size = {"width": str(WIDTH), "height": str(height), "viewBox": f"0 0 {WIDTH} {height}"}
    style = {"font-family": "Inter, Helvetica, Arial, sans-serif", "font-size": "13", "fill": INK}
    root = Element("svg", size | style, xmlns="http://www.w3.org/2000/svg", role="img")
    add(root, "title", title)
    add(root, "rect", width=WIDTH, height=height, fill="white")
    add(root, "text", shortened(title, 95), x=MARGIN, y=38, font_size=19, font_weight=600)
    add(root, "text", subtitle, x=MARGIN, y=60, fill=MUTED)
    return root


def add_key(root: Element, y: int, colour: str, text: str) -> None:
    """One line of a legend."""
    sample = {"stroke": colour, "stroke_width": 2.5, "stroke_dasharray": DASHES[colour]}
    add(root, "path", None, d=f"M{MARGIN} {y - 4}h26", **sample)
    add(root, "text", text, x=MARGIN + 36, y=y)


def shortened(text: str, most: int) -> str:
    """The text, less its middle if it is too long."""
    return text if len(text) <= most else f"{text[: most // 2 - 1]}…{text[-(most // 2) :]}"


def save(root: Element, path: Path) -> None:
    with replacing(path, "w") as file:
        file.write(tostring(root, "unicode") + "\n")

"""The manual's pages, and the code blocks and links in them."""

import re
from pathlib import Path
from typing import NamedTuple

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]


class Block(NamedTuple):
    language: str
    code: str
    line: int
    excused: bool
    """Whether a comment before it says why it is not run."""


def _tokens(page):
    return MarkdownIt("commonmark").enable("table").parse(page.read_text())


def blocks(page):
    tokens = _tokens(page)
    return [
        Block(token.info, token.content, token.map[0] + 1, _excuses(tokens[at - 1]))
        for at, token in enumerate(tokens)
        if token.type == "fence"
    ]


def _excuses(token):
    return token.type == "html_block" and bool(re.match(r"\s*<!-- not run: \w", token.content))


def links(page):
    """The targets of links and images."""
    inline = [child for token in _tokens(page) for child in token.children or ()]
    return [target for it in inline if (target := it.attrGet("href") or it.attrGet("src"))]


def anchors(page):
    """The fragments that GitHub gives the headings."""
    tokens = _tokens(page)
    titles = [tokens[at + 1].content for at, it in enumerate(tokens) if it.type == "heading_open"]
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}

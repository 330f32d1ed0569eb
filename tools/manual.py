"""The manual as HTML, which the ZIP holds beside its Markdown so that any browser reads it with no network."""

import os
import re
from html import escape
from pathlib import Path

from markdown_it import MarkdownIt
from markdown_it.token import Token

MARKDOWN_LINK = re.compile(r"^(?!\w+:)([^#]*)\.md(#.*)?$")
PAGE = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<link rel="stylesheet" href="{root}/resources/manual.css">
<nav><a href="{root}/docs/README.html">Allocus manual</a></nav>
{body}</html>
"""


def anchor(heading: str) -> str:
    """As GitHub makes it, so that one link serves both forms."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def _link_pages(inline: Token) -> None:
    for token in inline.children or ():
        if token.type == "link_open":
            token.attrSet("href", MARKDOWN_LINK.sub(r"\1.html\2", str(token.attrGet("href"))))


def as_html(markdown: str, root: str) -> str:
    """`root` leads from the page to the plugin's folder."""
    parser = MarkdownIt("commonmark").enable("table")
    tokens = parser.parse(markdown)
    headings = []
    for index, token in enumerate(tokens):
        _link_pages(token)
        if token.type == "heading_open":
            headings.append(tokens[index + 1].content)
            token.attrSet("id", anchor(headings[-1]))
    body = parser.renderer.render(tokens, parser.options, {})
    return PAGE.format(title=escape(headings[0] if headings else "Allocus"), root=root, body=body)


def write_html(plugin: Path) -> None:
    """Beside each Markdown page of a copy of the plugin."""
    for page in (plugin / "README.md", *(plugin / "docs").rglob("*.md")):
        root = Path(os.path.relpath(plugin, page.parent)).as_posix()
        page.with_suffix(".html").write_text(as_html(page.read_text("utf-8"), root), "utf-8")

"""The manual's pages, parsed."""

import re
from functools import cache
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
PAGES = ["README.md", *sorted(str(page.relative_to(ROOT)) for page in ROOT.glob("docs/*.md"))]


@cache
def tokens(page):
    return MarkdownIt().enable("table").parse((ROOT / page).read_text(encoding="utf-8"))


def spans(page, *types):
    return [span for token in tokens(page) for span in token.children or () if span.type in types]


def blocks(page, *languages):
    """Yield each fenced block of these languages, or of any, after the heading that it stands under."""
    heading = ""
    for at, token in enumerate(tokens(page)):
        if token.type == "heading_open":
            heading = tokens(page)[at + 1].content
        elif token.type == "fence" and (token.info in languages or not languages):
            yield heading, token.content


def anchors(page):
    """Return the anchors that GitHub gives the headings."""
    found = []
    for opening, inline in zip(tokens(page), tokens(page)[1:], strict=False):
        if opening.type == "heading_open":
            text = "".join(span.content for span in inline.children)
            found.append(re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-"))
    return {f"{name}-{n}" if (n := found[:at].count(name)) else name for at, name in enumerate(found)}


def shows(shown, output):
    """Whether a block shows this output. A line of `…` stands for any lines, or none."""
    lines = (r"(?:.*\n)*" if line == "…" else re.escape(line) + r"\n" for line in shown.splitlines())
    return re.fullmatch("".join(lines), output.rstrip("\n") + "\n") is not None

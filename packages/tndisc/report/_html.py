"""The blocks that a page is made of. Plain strings are always escaped; only `Html` passes as it is."""

import base64
import html
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ._stylesheet import STYLESHEET


class Html(str):
    """Markup that is safe to put in the page."""

    __slots__ = ()


class Heading(NamedTuple):
    """The start of a section, which the list of contents links to."""

    title: str


class Picture(NamedTuple):
    """A figure: `name` is its file's stem, and never user text."""

    name: str
    svg: bytes
    alt: str
    caption: str


Block = Html | Heading | Picture


def escape(text: str) -> Html:
    if isinstance(text, Html):
        return text
    # File names can hold lone surrogates, which no encoding can write.
    return Html(html.escape(text.encode(errors="replace").decode().replace("\0", "?")))


def tag(name: str, *children: str, css: str = "") -> Html:
    opening = f'{name} class="{css}"' if css else name
    return Html(f"<{opening}>{''.join(map(escape, children))}</{name}>")


def paragraph(*text: str) -> Html:
    return tag("p", *text)


def notice(title: str, text: str) -> Html:
    return tag("p", tag("strong", title), " ", text, css="notice")


def warning_list(warnings: Iterable[str]) -> Html:
    items = [tag("li", warning) for warning in dict.fromkeys(warnings)]
    return tag("ul", *items, css="warnings") if items else Html()


def folded(summary: str, *contents: Html) -> Html:
    return tag("details", tag("summary", summary), *contents)


def beside(value: str, aside: str) -> Html:
    """A value, followed by a quieter one."""
    return tag("span", value, " ", tag("small", aside))


def cards(*items: tuple[str, str, str]) -> Html:
    """Headline results, each as its name, its value and what to compare it with."""
    boxes = (tag("div", tag("span", name), tag("b", value), tag("small", aside)) for name, value, aside in items)
    return tag("div", *boxes, css="cards")


def facts(items: Iterable[tuple[str, object]]) -> Html:
    """Names and values, without those that are None or empty."""
    known = ((name, str(value)) for name, value in items if value not in (None, ""))
    return tag("dl", *(Html(tag("dt", name) + tag("dd", value)) for name, value in known))


def table(caption: str, head: Sequence[str], rows: Iterable[Sequence[str]], *, labels: int = 1) -> Html:
    """The first `labels` columns are words and the rest numbers. A first column of labels groups its equal rows."""

    def cells(name: str, row: Sequence[str]) -> list[Html]:
        return [tag(name, cell, css="label" if column < labels else "") for column, cell in enumerate(row)]

    body, group = [], None
    for first, *rest in rows:
        continued = labels > 1 and first == group
        body.append(tag("tr", *cells("td", ["" if continued else first, *rest]), css="continued" if continued else ""))
        group = first
    whole = tag("table", tag("thead", tag("tr", *cells("th", head))), tag("tbody", *body))
    return tag("figure", tag("div", whole, css="scroll"), tag("figcaption", caption))


def _markup(block: Block, anchors: dict[Heading, str]) -> str:
    if isinstance(block, Heading):
        return f'<h2 id="{anchors[block]}">{escape(block.title)}</h2>'
    if isinstance(block, Picture):
        source = f"data:image/svg+xml;base64,{base64.b64encode(block.svg).decode()}"
        image = Html(f'<img alt="{escape(block.alt)}" src="{source}">')
        return tag("figure", image, tag("figcaption", block.caption))
    return block


def document(title: str, blocks: Sequence[Block], footer: str) -> str:
    """The page, with a list of contents before its first section."""
    headings = [block for block in blocks if isinstance(block, Heading)]
    anchors = {heading: "-".join(heading.title.lower().split()) for heading in headings}
    body = [_markup(block, anchors) for block in blocks]
    if len(headings) > 3:
        links = (Html(f'<a href="#{anchor}">{escape(heading.title)}</a>') for heading, anchor in anchors.items())
        body.insert(blocks.index(headings[0]), tag("nav", *links))
    lines = [
        "<!doctype html>",
        '<html lang="en">',
        '<head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">',
        f"{tag('title', title)}<style>{STYLESHEET}</style></head>",
        f"<body><main>{tag('h1', title)}",
        *filter(None, body),
        f"{tag('footer', footer)}</main></body></html>\n",
    ]
    return "\n".join(lines)

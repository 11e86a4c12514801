"""HTML in which all text is escaped, unless this module built it."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import TypeAlias

_VOID = frozenset({"br", "img", "input", "meta", "link"})


class Html(str):
    """Text that is markup already."""


Content: TypeAlias = "str | Iterable[Content] | None"


def joined(*content: Content) -> Html:
    return Html("".join(map(_markup, content)))


def _markup(content: Content) -> str:
    if content is None or isinstance(content, Html):
        return content or ""
    return escape(content) if isinstance(content, str) else joined(*content)


def tag(name: str, /, *content: Content, **attributes: str | bool | None) -> Html:
    """`name` may end in classes, as in "p.note". An attribute's _ is written as -."""
    name, *classes = name.split(".")
    written = "".join(
        f' {key.replace("_", "-")}="{"" if value is True else escape(value)}"'
        for key, value in {"class": " ".join(classes) or None, **attributes}.items()
        if value is not None and value is not False
    )
    closing = "" if name in _VOID else f"</{name}>"
    return Html(f"<{name}{written}>{joined(*content)}{closing}")


def card(title: str, *content: Content, wide: bool = False) -> Html:
    """A titled box, or nothing where there is no content."""
    body = joined(*content)
    return body and tag("section.card" + ".wide" * wide, tag("h3", title), body)


def pairs(entries: Iterable[tuple[str, Content]]) -> Html:
    rows = joined(tag("div", tag("dt", label), tag("dd", value)) for label, value in entries)
    return rows and tag("dl.pairs", rows)


def table(label: str, header: Sequence[Content], rows: Iterable[Sequence[Content]]) -> Html:
    """It scrolls sideways where it is too wide, by the keyboard too."""
    body = joined(tag("tr", (tag("td", cell) for cell in row)) for row in rows)
    head = tag("thead", tag("tr", (tag("th", cell, scope="col") for cell in header)))
    whole = tag("table", head, tag("tbody", body))
    return body and tag("div.scroll", whole, tabindex="0", role="group", aria_label=label)


def badge(text: str, tone: str = "plain") -> Html:
    return tag("span.badge", text, data_tone=tone)


def notice(text: Content, tone: str = "warning") -> Html:
    return tag("p.notice", text, data_tone=tone)


def moment(iso: str) -> Html:
    """The browser rewrites it in the reader's own time zone."""
    return tag("time", f"{iso[:19].replace('T', ' ')} UTC", datetime=iso)


def sentence_case(text: str) -> str:
    """With a capital, unless it starts with a symbol such as h, in which case matters."""
    first = text.split(" ")[0]
    return text[0].upper() + text[1:] if len(first) > 1 and "_" not in first else text


def typed(value: object) -> str:
    """A setting on one line, in a form that can be typed back in."""
    if isinstance(value, Mapping):
        return ", ".join(f"{key} = {typed(each)}" for key, each in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(typed, value))
    if isinstance(value, float):
        return f"{value:.9g}"
    return str(value).lower() if isinstance(value, bool) else str(value)

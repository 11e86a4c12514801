"""Links and buttons, in the form that static/page.js acts on."""

from collections.abc import Mapping
from urllib.parse import quote

from dryerdaq.daq.present.report.markup import Content, Html, joined, tag


def path(*parts: str) -> str:
    return "/".join(quote(part, safe="") for part in parts)


def link(text: Content, *place: str) -> Html:
    """To a place on the page, such as ("rig", "tray")."""
    return tag("a", text, href=f"#/{path(*place)}")


def form_button(text: str, *form: str, primary: bool = False, run: str = "") -> Html:
    """Opens the form at api/page/`form`."""
    name = "button.primary" if primary else "button"
    query = f"?run={path(run)}" * bool(run)
    return tag(name, text, type="button", data_form=path("api", "page", *form) + query)


def label_badges(labels: Mapping[str, str]) -> Html:
    shown = joined(tag("span.label", tag("span", key), " ", text) for key, text in labels.items())
    return shown and tag("span.labels", shown)


def heading(title: Content, about: Content, buttons: Content = None) -> Html:
    actions = tag("div.actions", buttons) if buttons else None
    return tag("div.heading", tag("div", title, tag("p.about", about)), actions)

"""One Apprise URL, and the words that an event is sent in."""

import hashlib
import logging
from datetime import UTC, datetime
from typing import Any

from dryerdaq.daq.config.alerting import Route
from dryerdaq.daq.store.records import EventRecord
from dryerdaq.daq.times import duration_text, local_text
from dryerdaq.errors import InputError

# Apprise's own log lines can hold the URL's secrets.
logging.getLogger("apprise").propagate = False


class Receiver:
    def __init__(self, route: Route) -> None:
        import apprise

        url = route.url.read()
        service: Any = apprise.Apprise.instantiate(url)
        if service is None:
            raise InputError(
                f"{route.url.config}: {route.url.key}: Apprise cannot use this URL. It starts "
                "with the service, like json://HOST/PATH, ntfy://TOPIC or mailto://...; a plain "
                "webhook takes json:// or jsons:// in place of http:// or https://."
            )
        self.route = route
        self.label = f"{route.url.key.partition('.')[0]} ({url.partition(':')[0]})"
        """Names it with no secret."""
        self.identity = hashlib.sha256(url.encode()).hexdigest()[:16]
        self._apprise = apprise.Apprise(service)

    def send(self, event: EventRecord, site: str) -> bool:
        title, body = wording(event, site)
        level = {"raised": "warning", "cleared": "success"}.get(
            event.details.get("state", ""), "info"
        )
        return bool(self._apprise.notify(body, title, notify_type=level, body_format="text"))


def wording(event: EventRecord, site: str) -> tuple[str, str]:
    """The title and the body. A repeat is the same to the letter, its id included."""
    subject = str(event.details["to"] if event.kind == "period" else event.kind)
    if event.details.get("state") == "cleared":
        subject += " back to normal"
    title = f"{site}/{event.rig}" if event.rig else site
    when = local_text(datetime.fromtimestamp(event.time_ns / 1e9, UTC))
    if event.run and event.at_s is not None:
        when += f", {duration_text(event.at_s)} into run {event.run}"
    lines = [f"{event.rig}: {event.message}" if event.rig else event.message, f"Time: {when}"]
    return f"{title}: {subject.replace('_', ' ')}", "\n".join([*lines, f"Alert id: {event.uid}"])

"""One Apprise URL, its recipients, and the words that an event is sent in."""

import hashlib
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from dryerdaq.daq.config.alerting import Route
from dryerdaq.daq.forward.alerts.answers import answer_to
from dryerdaq.daq.forward.delivery import Answer, Verdict
from dryerdaq.daq.store.records import EventRecord
from dryerdaq.daq.times import duration_text, local_text
from dryerdaq.errors import InputError

ANSWER_S = 30.0
"""How long a service may take to answer, unless the URL says. Apprise's own 4 s cause repeats."""


class Recipient:
    """One address, topic or webhook, which takes or refuses an alert by itself."""

    def __init__(self, service: Any, label: str, identity: str) -> None:
        import apprise

        self.label, self.identity = label, identity
        self._is_several = len(service) > 1
        self._apprise = apprise.Apprise(service)

    def send(self, event: EventRecord, site: str) -> Answer:
        title, body = wording(event, site)
        level = {"raised": "warning", "cleared": "success"}.get(
            event.details.get("state", ""), "info"
        )
        answer = answer_to(
            lambda: self._apprise.notify(body, title, notify_type=level, body_format="text")
        )
        if self._is_several and answer.verdict is Verdict.FAILED:
            return Answer(Verdict.REFUSED, answer.reason)  # each try may repeat it to the others
        return answer


class Receiver:
    def __init__(self, route: Route) -> None:
        url = route.url.read()
        if (service := _service(url)) is None:
            raise InputError(f"{route.url.config}: {route.url.key}: {_why_unusable(url)}")
        self.route = route
        self.label = f"{route.url.key.partition('.')[0]} ({url.partition(':')[0]})"
        """Names it with no secret."""
        self.identity = _digest(url)
        self.recipients = [
            Recipient(part, f"{self.label} to {name}", f"{self.identity}-{_digest(repr(target))}")
            for name, target, part in _one_each(service, lambda: _service(url))
        ] or [Recipient(service, self.label, self.identity)]

    def send(self, event: EventRecord, site: str) -> bool:
        """Try once. True if every recipient took it."""
        verdicts = {recipient.send(event, site).verdict for recipient in self.recipients}
        return verdicts == {Verdict.TAKEN}


def _service(url: str) -> Any:
    import apprise

    service: Any = apprise.Apprise.instantiate(url, apprise.AppriseAsset(service_timeout=0))
    if service is not None:
        if "rto=" not in url:
            service.socket_read_timeout = ANSWER_S
        if _is_email(service) and "cto=" not in url:  # its one limit, for every wait
            service.socket_connect_timeout = service.socket_read_timeout
    return service


def _one_each(service: Any, afresh: Callable[[], Any]) -> list[tuple[str, object, Any]]:
    """For each of several targets: a name with no secret, the target, and a service for it alone.

    Apprise gives one result for a whole URL, so a second try would repeat an alert to the targets
    that took it. Empty if there is one target, or if the service keeps them in another way.
    """
    parts: list[tuple[str, object, Any]] = []
    if _is_email(service):
        targets = {address: name for name, address in service.targets}
        targets = dict.fromkeys(sorted(service.cc | service.bcc), False) | targets
        for address, name in targets.items() if len(targets) > 1 else ():
            part = afresh()
            part.targets, part.cc, part.bcc = [(name, address)], set(), set()
            parts.append((address, address, part))
        return parts
    for attribute in ("targets", "topics", "channels"):
        listed = getattr(service, attribute, None)
        if isinstance(listed, list) and len(listed) == len(service) > 1:
            for number, target in enumerate(listed, 1):
                setattr(part := afresh(), attribute, [target])
                parts.append((f"recipient {number}", target, part))
            break
    return parts


def _is_email(service: Any) -> bool:
    return type(service).__name__ == "NotifyEmail"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _why_unusable(url: str) -> str:
    import apprise

    scheme = url.partition(":")[0].lower()
    for service in apprise.Apprise().details(show_requirements=True, show_disabled=True)["schemas"]:
        schemes = [*(service["protocols"] or ()), *(service["secure_protocols"] or ())]
        if scheme in schemes and not service["enabled"]:
            needs = service["requirements"]
            if packages := " ".join(f'"{name}"' for name in needs["packages_required"]):
                return (
                    f"{scheme}:// needs a package that is not installed. Run `pip install "
                    f"{packages}` with the pip that installed dryerdaq."
                )
            return f"{scheme}:// does not work on this machine. {needs['details']}"
    return (
        "Apprise cannot use this URL. It starts with the service, like json://HOST/PATH, "
        "ntfy://TOPIC or mailto://...; a plain webhook takes json:// or jsons:// in place of "
        "http:// or https://."
    )


def wording(event: EventRecord, site: str) -> tuple[str, str]:
    """The title and the body. A repeat is the same to the letter, its id included."""
    subject = str(event.details.get("to", "period") if event.kind == "period" else event.kind)
    if event.details.get("state") == "cleared":
        subject += " back to normal"
    title = f"{site}/{event.rig}" if event.rig else site
    when = local_text(datetime.fromtimestamp(event.time_ns / 1e9, UTC))
    if event.run and event.at_s is not None:
        when += f", {duration_text(event.at_s)} into run {event.run}"
    lines = [f"{event.rig}: {event.message}" if event.rig else event.message, f"Time: {when}"]
    return f"{title}: {subject.replace('_', ' ')}", "\n".join([*lines, f"Alert id: {event.uid}"])

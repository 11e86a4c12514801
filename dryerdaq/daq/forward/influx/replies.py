"""What an error from InfluxDB 1.x, 2.x or 3.x means, and how it is put to the user."""

import json
import re

from dryerdaq.daq.forward.delivery import Answer, Verdict, verdict_of_http_error

_LONGEST_RETRY_AFTER_S = 600.0
_LONGEST_REASON = 500
_CURES = {
    401: "Check the username and password, or the token.",
    403: "Give this user or token the right to write.",
    404: "Check the url, and the database or the bucket and org.",
    407: "Check the user and password in http_proxy or https_proxy.",
}
_TOO_OLD = re.compile(r"(beyond|outside( of)?( the)?) retention (policy|period)")
_TOO_NEW = re.compile(r"write window|Upper Bound")
_DROPPED = re.compile(r" ?dropped=(\d+)")
_ECHOED_LINE = re.compile(r"'(drying|event|daemon),.*? -?\d+'")


def answer_of(status: int, text: str, retry_after: str) -> Answer:
    """`text` is the reply's message, from `message_in`."""
    verdict = verdict_of_http_error(status)
    counted = _DROPPED.search(text)
    # Without its count and its line, one cause reads the same for every request.
    reason = _ECHOED_LINE.sub("a line", _DROPPED.sub("", text))[:_LONGEST_REASON]
    if verdict is not Verdict.REFUSED:
        reason = f"it answers {status} {reason.rstrip('.')}. {_cure(status, text)}".strip()
    elif _TOO_OLD.search(text) and not _TOO_NEW.search(text):
        verdict = Verdict.EXPIRED
    wait_s = min(float(retry_after), _LONGEST_RETRY_AFTER_S) if retry_after.isdecimal() else 0.0
    return Answer(verdict, reason, (counted and int(counted[1])) or None, wait_s)


def message_in(body: str) -> str:
    """The words of an error, in whichever field this version puts them. Empty if JSON has none."""
    try:
        reply = json.loads(body)
        # 3.x names the cause in `data`, a list after a partial write; 1.x a query's in `results`.
        inner = reply.get("data") or reply.get("results") or {}
        first = inner[0] if isinstance(inner, list) else inner
        parts = [reply.get("message") or reply.get("error")]
        if isinstance(first, dict):
            parts.append(first.get("error_message") or first.get("error"))
        if any(parts) or "results" in reply:
            body = ": ".join(str(part) for part in parts if part)
    except (ValueError, AttributeError):
        pass
    return " ".join(body.split())


def cause_of(reason: str) -> str:
    """A reason without the numbers, such as a line's, that differ from one request to the next."""
    return re.sub(r"(?<![\w.])-?\d[\w.:+-]*", "N", reason)


def _cure(status: int, text: str) -> str:
    if status < 400:
        return "Check that the url is InfluxDB's."
    if "retention policy not found" in text:
        return "Create it, or correct retention_policy in the config."
    return _CURES.get(status, "")

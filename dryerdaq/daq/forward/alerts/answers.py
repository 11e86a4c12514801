"""Why a service did not take an alert.

Apprise returns only true or false. The HTTP status is in its log, and so is the error of a socket
or a mail server, as it logs while it handles one. Its own words are never passed on, since they
can hold the URL's secrets.
"""

import logging
import re
import smtplib
import sys
import traceback
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from http.client import RemoteDisconnected

from dryerdaq.daq.forward.delivery import Answer, Verdict, verdict_of_http_error

_HTTP_STATUS = re.compile(r"\b(?:error|status|code)[=: ]+([3-5]\d\d)\b", re.IGNORECASE)
_AWAITING_THE_ANSWER = {("http.client", "getresponse"), ("smtplib", "data")}
_heard: ContextVar[list[Answer]] = ContextVar("heard")


def answer_to(notify: Callable[[], object]) -> Answer:
    heard: list[Answer] = []
    token = _heard.set(heard)
    try:
        if notify():
            return Answer(Verdict.TAKEN)
    except Exception as error:
        heard.append(_of_error(error))
    finally:
        _heard.reset(token)
    return heard[-1] if heard else Answer(Verdict.FAILED, "it gives no cause")


def _overhear(record: logging.LogRecord) -> bool:
    if (heard := _heard.get(None)) is not None:
        if isinstance(error := sys.exception(), OSError):
            heard.append(_of_error(error))
        elif record.levelno >= logging.WARNING and (
            status := _HTTP_STATUS.search(record.getMessage())
        ):
            heard.append(Answer(verdict_of_http_error(int(status[1])), f"it answers {status[1]}"))
    return False


def _of_error(error: BaseException) -> Answer:
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return _of_mail_server(*next(iter(error.recipients.values())), Verdict.REFUSED)
    if isinstance(error, smtplib.SMTPResponseException):
        # A refused login or sender is no fault of one alert.
        final = Verdict.REFUSED if isinstance(error, smtplib.SMTPDataError) else Verdict.AWAY
        return _of_mail_server(error.smtp_code, error.smtp_error, final)
    causes = list(_causes(error))
    if any(map(_came_after_sending, causes)):
        if any(isinstance(cause, TimeoutError) for cause in causes):
            return Answer(Verdict.UNANSWERED, "it does not answer, so the alert may have arrived")
        if any(isinstance(c, RemoteDisconnected | smtplib.SMTPServerDisconnected) for c in causes):
            return Answer(Verdict.FAILED, "it hangs up with no answer")
    if isinstance(error, OSError):
        return Answer(Verdict.AWAY, f"it cannot be reached ({type(causes[-1]).__name__})")
    return Answer(Verdict.FAILED, f"sending failed with {type(error).__name__}")


def _of_mail_server(code: int, text: bytes | str, final: Verdict) -> Answer:
    words = text.decode(errors="replace") if isinstance(text, bytes) else text
    reason = f"it answers {code} {' '.join(words.split())[:200]}".rstrip(". ")
    return Answer(final if code >= 500 else Verdict.AWAY, reason)


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        error = error.__context__


def _came_after_sending(error: BaseException) -> bool:
    return any(
        (frame.f_globals.get("__name__"), frame.f_code.co_name) in _AWAITING_THE_ANSWER
        for frame, _ in traceback.walk_tb(error.__traceback__)
    )


_apprise_log = logging.getLogger("apprise")
_apprise_log.setLevel(logging.DEBUG)
_apprise_log.addFilter(_overhear)
_apprise_log.propagate = False

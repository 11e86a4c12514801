"""Takes the files of a multipart request onto the disk, a piece at a time."""

import re
from pathlib import Path
from urllib.parse import unquote

from aiohttp import BodyPartReader, web

from dryerdaq.daq.archive.limits import MOST_FILES, MOST_UPLOAD_BYTES, TOO_LARGE
from dryerdaq.daq.runs.labels import LONGEST_NAME, one_line
from dryerdaq.daq.web.guard import MAX_BODY_BYTES, TooLargeError
from dryerdaq.errors import DryerdaqError, InputError

_WRAPPING_BYTES = MAX_BODY_BYTES + 1000 * MOST_FILES  # the options, and each part's headers
_FORM = "Send multipart/form-data, with each log as `file` and any `options` as JSON."


async def receive(request: web.Request, folder: Path) -> tuple[dict[str, str], bytes]:
    """Each file's path in `folder` with the name that it came by, and the part `options`."""
    if (request.content_length or 0) > MOST_UPLOAD_BYTES + _WRAPPING_BYTES:
        raise TooLargeError(TOO_LARGE)
    files: dict[str, str] = {}
    options, room = b"", MOST_UPLOAD_BYTES
    try:
        parts = await request.multipart()
        while isinstance(part := await parts.next(), BodyPartReader):
            if part.name == "options":
                while piece := await part.read_chunk():
                    if len(options := options + piece) > MAX_BODY_BYTES:
                        raise TooLargeError(f"the options are over {MAX_BODY_BYTES} bytes.")
            elif part.name != "file":
                raise InputError(f"this request has no part {str(part.name)[:60]!r}. {_FORM}")
            elif len(files) == MOST_FILES:
                raise TooLargeError(f"{MOST_FILES} files at once is the most. Send the rest later.")
            else:
                name = re.split(r"[/\\]", unquote(part.filename or ""))[-1][-LONGEST_NAME:]
                # The sender's name never becomes a path. The reader may need its ending.
                ending = "".join(re.findall(r"(?:\.[A-Za-z0-9]{1,8}){1,2}$", name))
                path = folder / f"{len(files):03}-upload{ending}"
                files[str(path)] = one_line(name) or "log"
                room -= await _save(part, path, room)
    except InputError:
        raise
    except (AssertionError, KeyError, ValueError, RuntimeError):  # aiohttp's, for a malformed body
        raise InputError(f"the upload cannot be read. {_FORM}") from None
    if not files:
        raise InputError(f"there is no file to import. {_FORM}")
    return files, options


async def _save(part: BodyPartReader, path: Path, room: int) -> int:
    size = 0
    try:
        with path.open("wb") as file:
            while piece := await part.read_chunk(65_536):
                if (size := size + file.write(piece)) > room:
                    raise TooLargeError(TOO_LARGE)
    except ConnectionError:
        raise
    except OSError as error:
        raise DryerdaqError(f"{path.parent}: {error.strerror}. Free some space there.") from None
    return size

"""The data folder's lock, which makes one daemon its only writer."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from dryerdaq.errors import DryerdaqError, InputError
from dryerdaq.portable import folder_lock


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(folder_lock(folder))
        except BlockingIOError:
            raise DryerdaqError(
                f"another dryerdaq is already running on {folder}. Stop it, or give this one a "
                "data_dir of its own."
            ) from None
        except OSError as error:
            raise InputError(
                f"data_dir: cannot use {folder}: {error.strerror}. Name a folder that you may "
                "write."
            ) from None
        yield

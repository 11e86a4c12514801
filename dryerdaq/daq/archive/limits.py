"""How much may be imported at once."""

MOST_UPLOAD_MB = 50
"""Of all the files that a running daemon is sent at once. Its machine may have only 1 GB."""
MOST_UPLOAD_BYTES = MOST_UPLOAD_MB * 10**6
MOST_FILES = 200
MOST_RUNS = 200
"""Of one file. More are a sign that it was misread, and each would have to be deleted."""

TOO_LARGE = (
    f"the files are over {MOST_UPLOAD_MB} MB, the most that a running daemon takes at once. Send "
    "fewer at a time, or stop the daemon and use `dryerdaq import`, which then has no limit."
)

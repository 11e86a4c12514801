import os

# As the command does. The number of threads moves a fit's last digits, and replays are compared
# with the daemon's to every digit.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

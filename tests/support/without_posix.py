"""The command, with what Windows lacks taken away. Run it as a script, with the same arguments.

Any file of ours that is opened with no encoding is an error too, under PYTHONWARNDEFAULTENCODING.
"""

import os
import signal
import socket
import sys
import time
import warnings

MODULES = "fcntl termios tty pty resource pwd grp syslog readline"
NAMES = {
    signal: "SIGHUP SIGQUIT SIGKILL SIGUSR1 SIGUSR2 SIGALRM SIGPIPE SIGCHLD alarm pause setitimer",
    os: "fork openpty ttyname getuid geteuid getgid chown fchmod fdatasync mkfifo "
    "set_blocking killpg setsid nice sync O_DIRECTORY O_NONBLOCK O_NOCTTY O_SYNC",
    time: "clock_gettime clock_gettime_ns CLOCK_BOOTTIME CLOCK_MONOTONIC tzset",
    socket: "AF_UNIX",
}

if __name__ == "__main__":
    import platformdirs  # noqa: F401 - pint uses it, and it goes by sys.platform, which stays Linux

    sys.modules.update(dict.fromkeys(MODULES.split()))
    for module, names in NAMES.items():
        for name in names.split():
            delattr(module, name)
    # Without AF_UNIX, the standard library's own would ask Linux for a pair that it cannot make.
    socket.socketpair = lambda pair=socket.socketpair: pair(socket.AddressFamily.AF_UNIX)
    warnings.filterwarnings("error", category=EncodingWarning, module="dryerdaq")

    from dryerdaq.daq.cli.main import main

    main()

"""The `isopleth` command, which `python -m isopleth` also runs."""

import signal
import sys

from . import _core


def main() -> int:
    """Runs the command line on this process's arguments, and returns its status."""
    # The command cleans up after Ctrl-C itself, and then dies of the signal.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _core.command_line(sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())

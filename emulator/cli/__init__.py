"""The `emulate` command."""

import sys


def main() -> None:
    try:
        # Imported here, so that even the earliest Ctrl-C ends without a traceback.
        from emulator.cli.app import run_command

        status = run_command(sys.argv[1:])
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        status = 130
    sys.exit(status)

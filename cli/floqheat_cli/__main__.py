"""`python -m floqheat_cli`, by which the supervisor starts its children under its own Python."""

import sys

from floqheat_cli.main import main

if __name__ == "__main__":
    sys.exit(main())

"""`python -m epikit` is the `epikit` command."""

import sys

from epikit.cli import main

if __name__ == "__main__":
    sys.exit(main())

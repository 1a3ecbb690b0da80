"""`python -m ballcover` is the `ballcover` command."""

import sys

from ballcover.cli import main

if __name__ == "__main__":  # worker processes import this file too
    sys.exit(main())

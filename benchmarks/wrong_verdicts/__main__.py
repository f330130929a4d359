"""Starts the hunt: `python -m benchmarks.wrong_verdicts`."""

import sys

from benchmarks.wrong_verdicts.runner import main

if __name__ == "__main__":
    sys.exit(main())

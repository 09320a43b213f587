"""The same as `meltpond predict`."""

import sys

from meltpond.cli.app import main

if __name__ == "__main__":
    main(["predict", *sys.argv[1:]])

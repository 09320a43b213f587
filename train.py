"""The same as `meltpond train`."""

import sys

from meltpond.cli.app import main

if __name__ == "__main__":
    main(["train", *sys.argv[1:]])

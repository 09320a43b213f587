"""`python -m meltpond` is the same as `meltpond`."""

from meltpond.cli.app import main

if __name__ == "__main__":
    main()

"""The command line: one thin module a command. Only this package prints or exits.

Each command imports what it needs when it runs, so that `--help` answers at once.
"""

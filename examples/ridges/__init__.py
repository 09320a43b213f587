"""An example of a method that extends meltpond."""

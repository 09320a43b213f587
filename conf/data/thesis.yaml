# The thesis's 8 training and 2 test frames, all from flight 9.
name: thesis

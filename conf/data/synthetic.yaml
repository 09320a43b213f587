# Generated scenes with known truth; a quarter as many again are the test split.
name: synthetic
scenes: 16  # the number of generated training scenes
scene_size: 256  # their side, in pixels

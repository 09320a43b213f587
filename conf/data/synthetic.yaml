# Generated scenes with known truth; a quarter as many again are the test split.
name: synthetic
scenes: 16
scene_size: 256

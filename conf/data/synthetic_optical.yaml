# Generated photographs with known truth, which need no download.
name: synthetic_optical
scenes: 16
scene_size: 256

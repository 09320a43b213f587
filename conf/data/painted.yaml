# Synthetic photographs with the outlines of the published masks and the colours of OSSP's segments.
name: painted
scenes: 480
scene_size: 320

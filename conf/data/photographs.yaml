# Synthetic photographs of every season, light and pixel size, in the colours of OSSP's segments.
name: photographs
scenes: 2000
scene_size: 208

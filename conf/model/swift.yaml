# The small network with a stem that starts at a quarter of the resolution. It ships as `tir`.
defaults:
  - small
  - _self_

stem: cells
decoder_widths: [32, 48, 64]

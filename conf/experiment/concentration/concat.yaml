# @package _global_
# The 1D-CNN, concatenated with a layer on the bands, the day of the year and the hour.
defaults:
  - /experiment/concentration/mlp_time
  - override /model: cnn
  - _self_

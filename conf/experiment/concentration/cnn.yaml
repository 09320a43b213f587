# @package _global_
# The 1D-CNN on the bands and their texture, which the paper recommends.
defaults:
  - /experiment/concentration/mlp
  - override /model: cnn
  - _self_

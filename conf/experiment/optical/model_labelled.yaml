# @package _global_
# The ResNet34 U-net on your own images, model-labelled by the OSSP forest. Set data.path.
# Its scores are agreement with the forest, not accuracy.
defaults:
  - /experiment/optical/labelled
  - _self_

data:
  labeller: ossp
  scenes: 24  # at most this many images, or windows of large ones, spread evenly
cv:
  by: group   # the windows of one image stay in one fold

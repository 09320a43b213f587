# @package _global_
# The small U-net on the demo's scenes and folds, from no starting weights.
defaults:
  - /experiment/concentration/unet
  - override /data: synthetic_charts
  - override /model: swift
  - _self_

model:
  weights: none
patches:
  size: 64
trainer:
  epochs: 5
  pixels_per_epoch: 3_276_800  # 100 steps
  learning_rate: 0.008
  encoder_rate: 1.0
cv:
  folds: 3

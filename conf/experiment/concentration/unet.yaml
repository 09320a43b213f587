# @package _global_
# The ResNet34 U-net on ice charts. Set data.path; add model.texture=true for texture bands.
defaults:
  - override /data: charts
  - override /augmentation: flip
  - override /patches: random
  - override /trainer: one_cycle

model:
  normalisation: absolute
loss:
  balance: all
augmentation:
  transpose: 0.5
patches:
  size: 128
  zoom: 1.0  # resampling would blur the texture
  turn: 0.0
trainer:
  epochs: 50
  learning_rate: 0.002
  encoder_rate: 0.3
cv:
  folds: 10
  by: group
  select: last

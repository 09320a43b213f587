# @package _global_
# The thesis's frames and patches with the small network. Whatever the patch size, each fold
# sees 147 million pixels, which is 107 passes over its six frames.
defaults:
  - override /model: small
  - override /trainer: one_cycle

model:
  weights: imagenet
trainer:
  epochs: 5
  pixels_per_epoch: 29_491_200  # a whole number of batches of 32, 128 and 480-pixel patches
  learning_rate: 0.005
cv:
  select: last
  final: none

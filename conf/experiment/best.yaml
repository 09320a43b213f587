# @package _global_
# The shipped recipe on the ResNet34 U-net, whose pre-trained encoder wants a lower rate.
defaults:
  - shipped
  - override /model: unet
  - _self_

model:
  weights: auto
  pond_odds: 1.0  # the shipped odds were fitted to the small network's bias
trainer:
  epochs: 12
  learning_rate: 0.002
  encoder_rate: 0.3

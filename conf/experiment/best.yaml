# @package _global_
# The shipped recipe on the ResNet34 U-net, whose pre-trained encoder wants a lower rate.
defaults:
  - shipped
  - override /model: unet
  - _self_

model:
  weights: auto
trainer:
  epochs: 12
  learning_rate: 0.002
  encoder_rate: 0.3

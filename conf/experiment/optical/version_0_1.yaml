# @package _global_
# The recipe of the shipped `optical-0.1` model: the fastest network, on synthetic photographs.
defaults:
  - /experiment/optical/labelled
  - override /data: painted
  - override /model: swift
  - _self_

model:
  weights: imagenet
trainer:
  epochs: 24
  learning_rate: 0.008
  encoder_rate: 1.0
cv:
  folds: 0  # a confidence calibrated on synthetic scenes would mislead on real ones

# @package _global_
# The hidden layer with texture, on synthetic scenes; offline, in about two minutes.
defaults:
  - /experiment/concentration/mlp
  - override /data: synthetic_charts
  - _self_

data:
  write_to: runs/synthetic_charts
trainer:
  epochs: 30
  learning_rate: 0.01
  schedule: one_cycle
cv:
  folds: 3

# @package _global_
# Synthetic scenes and no starting weights, so it needs no network; about two minutes.
defaults:
  - quick
  - override /data: synthetic
  - override /model: swift
  - _self_

model:
  weights: none
patches:
  size: 128
trainer:
  epochs: 5
  pixels_per_epoch: 7_864_320  # 60 steps
cv:
  folds: 2

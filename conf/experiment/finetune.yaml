# @package _global_
# Improves the shipped `tir` model on your own frames, in about five minutes. Set data.path.
# Each frame is held out once, and scored before and after; the model then learns from all.
defaults:
  - shipped
  - override /data: folder
  - _self_

model:
  weights: tir
trainer:
  epochs: 3
  learning_rate: 0.001
cv:
  folds: 3

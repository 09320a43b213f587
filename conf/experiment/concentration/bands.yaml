# @package _global_
# Lim and Kawach's (2021) baseline: one hidden layer on a pixel's three bands. Set data.path.
defaults:
  - override /data: charts
  - override /model: mlp
  - override /patches: pixels

trainer:
  epochs: 1000
  patience: 50
cv:
  folds: 10
  by: group  # the paper's is pixel, by which an image lies on both sides of a fold
  select: last

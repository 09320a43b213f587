# @package _global_
# The forest on the published thermal frames, in the folds of `quick` and `shipped`.
defaults:
  - override /data: published
  - override /model: forest

model:
  cold_ice: true

# @package _global_
# The recipe of `tir-0.1`: `quick` on the fastest network, for longer.
defaults:
  - quick
  - override /model: swift
  - _self_

model:
  pond_odds: 2.5  # the out-of-fold MPF of the published frames then has no bias
augmentation:
  elastic: 0.3
trainer:
  epochs: 28
  synthetic_share: 0.08

# @package _global_
# The recipe of the shipped `tir` model: `quick` on the fastest network, for longer.
defaults:
  - quick
  - override /model: swift
  - _self_

augmentation:
  elastic: 0.3
trainer:
  epochs: 28
  synthetic_share: 0.08

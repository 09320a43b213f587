# @package _global_
# Table 4.5: one augmentation, on the fly.
defaults:
  - /experiment/thesis/dropout
  - override /augmentation: noise

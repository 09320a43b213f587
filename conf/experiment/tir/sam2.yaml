# @package _global_
# Step 2 of the `tir` model: a decoder on the frozen SAM 2.1 encoder, the other teacher.
defaults:
  - /experiment/tir/swift
  - override /model: sam2
  - _self_

augmentation:
  elastic: 0.0
patches:
  zoom_out: 1.6
  cached_views: 16
trainer:
  epochs: 1
  pixels_per_epoch: 102_400_000  # 500 steps
  synthetic_share: 0.04
  ridged_share: 0.04
  feature_cache: runs/features

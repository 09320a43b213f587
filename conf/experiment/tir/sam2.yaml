# @package _global_
# Step 2 of the `tir` model: a decoder on the frozen SAM 2.1 encoder, the other teacher.
defaults:
  - /experiment/tir/swift
  - override /model: sam2
  - _self_

augmentation:
  elastic: 0.0
  water_contrast: 0.2
patches:
  zoom_out: 1.4
  cached_views: 16
trainer:
  epochs: 1
  pixels_per_epoch: 122_880_000  # 600 steps
  synthetic_share: 0.04
  ridged_share: 0.0
  feature_cache: runs/features

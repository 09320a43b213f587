# @package _global_
# A decoder on the frozen SAM 2.1 encoder. It is one of the teachers of `tir`.
defaults:
  - /experiment/tir/swift
  - override /model: sam2
  - _self_

model:
  network:
    dropout: 0.25
augmentation:
  elastic: 0.0
  water_contrast: 0.2
patches:
  size: 256
  batch_size: 4
  zoom_out: 1.4
  cached_views: 20
trainer:
  epochs: 1
  pixels_per_epoch: 157_286_400  # 600 steps
  synthetic_share: 0.04
  feature_cache: runs/features

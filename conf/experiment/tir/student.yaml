# @package _global_
# The network of tir/swift, distilled from tir/teacher. Set data.unlabelled.
defaults:
  - /experiment/tir/swift
  - _self_

model:
  weights: runs/tir_swift
  match_folds: true
  resample_to_m: [0.5, 0.8]
  pixel_sizes_m: [0.3, 1.5]
self_training:
  teacher: runs/tir_teacher
  soft_weight: 2.0
  share: 0.55
  tta: false  # the ensemble has its own views
augmentation:
  water_contrast: 0.15
patches:
  size: 192
  batch_size: 6
  zoom: 1.3
  zoom_out: 2.2
trainer:
  epochs: 6
  pixels_per_epoch: 99_532_800  # 450 steps
  synthetic_share: 0.04
  ridged_share: 0.03
  inverted_weight: 0.15
  feature_cache: runs/features

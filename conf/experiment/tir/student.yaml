# @package _global_
# Step 4, which ships as `tir`: the network of step 1 learns on from the ensemble of step 3.
# Set data.unlabelled.
defaults:
  - /experiment/tir/swift
  - _self_

model:
  weights: runs/tir_swift
  match_folds: true
  pond_odds: 1.5
  resample_to_m: [0.5, 0.8]
  pixel_sizes_m: [0.3, 1.5]
self_training:
  teacher: runs/tir_teacher
  soft_weight: 1.5
  share: 0.5
  tta: false  # the ensemble has its own views
augmentation:
  water_contrast: 0.3
patches:
  size: 192
  batch_size: 6
  zoom_out: 2.1
trainer:
  epochs: 3
  pixels_per_epoch: 99_532_800  # 450 steps
  learning_rate: 0.005
  synthetic_share: 0.04
  ridged_share: 0.07
  feature_cache: runs/features

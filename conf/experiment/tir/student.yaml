# @package _global_
# Step 4, which ships as `tir`: the network of step 1 learns on from the ensemble of step 3.
# Set data.unlabelled.
defaults:
  - /experiment/tir/swift
  - _self_

model:
  weights: runs/tir_swift
  match_folds: true
  pond_odds: 1.6
  resample_to_m: [0.5, 0.8]
  pixel_sizes_m: [0.3, 1.5]
self_training:
  teacher: runs/tir_teacher
  soft_weight: 2.0
  share: 0.55
  tta: false  # the ensemble has its own views
augmentation:
  independent: true
  water_contrast: 0.15
patches:
  size: 192
  batch_size: 6
  zoom: 1.45
  zoom_out: 1.9
optimizer:
  _target_: meltpond.training.muon.Muon
  lr: 0.006
  weight_decay: 0.05
trainer:
  epochs: 4
  pixels_per_epoch: 77_414_400  # 350 steps
  synthetic_share: 0.04
  ridged_share: 0.03
  feature_cache: runs/features

# @package _global_
# Step 3 of the `tir` model: the ensemble of steps 1 and 2.
defaults:
  - override /data: published
  - override /model: ensemble

model:
  members: [runs/tir_sam2, runs/tir_swift]
  views: [2, 4]
  pond_odds: 1.3
trainer:
  feature_cache: runs/features

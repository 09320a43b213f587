# @package _global_
# The teacher of `tir`: the ensemble of the runs of tir/dinov2, tir/sam2 and tir/swift.
defaults:
  - override /data: published
  - override /model: ensemble

model:
  members: [runs/tir_dinov2, runs/tir_sam2, runs/tir_swift]
  views: [2, 1, 4]
  pond_odds: 1.5
trainer:
  feature_cache: runs/features

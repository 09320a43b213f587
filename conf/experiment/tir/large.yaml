# @package _global_
# Step 5, which ships as `tir-large`: the ensemble of the SAM 2 network and the student.
defaults:
  - /experiment/tir/teacher
  - _self_

model:
  members: [runs/tir_sam2, runs/tir_student]
  pond_odds: 1.6
  resample_to_m: [0.5, 0.8]
  pixel_sizes_m: [0.3, 1.5]

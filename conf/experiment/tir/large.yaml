# @package _global_
# This ships as `tir-large`: the ensemble of the runs of tir/dinov2 and tir/student.
defaults:
  - /experiment/tir/teacher
  - _self_

model:
  members: [runs/tir_dinov2, runs/tir_student]
  views: [2, 4]
  resample_to_m: [0.5, 0.8]
  pixel_sizes_m: [0.3, 1.5]

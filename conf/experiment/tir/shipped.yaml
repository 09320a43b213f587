# @package _global_
# This ships as `tir`: the network of tir/student, distilled once more, from tir/large. It sees more
# solid ice and coarser crops. Set data.unlabelled.
defaults:
  - /experiment/tir/student
  - _self_

model:
  weights: runs/tir_student
self_training:
  teacher: runs/tir_large
  share: 0.48
patches:
  zoom_out: 2.5
optimizer:
  lr: 0.005
trainer:
  epochs: 3
  pixels_per_epoch: 88_473_600  # 400 steps
  ridged_share: 0.1

# @package _global_
# The same decoder on the frozen DINOv2 encoder. It is one of the teachers of `tir`.
defaults:
  - /experiment/tir/sam2
  - _self_

model:
  network:
    encoder: dinov2
patches:
  cached_views: 24
trainer:
  pixels_per_epoch: 183_500_800  # 700 steps

# @package _global_
# Step 1 of the `tir` model: the fast network on the labelled frames alone. It is one of the
# teachers, and the student starts from it.
defaults:
  - /experiment/shipped
  - _self_

model:
  smooth: true
  pond_odds: 2.0
augmentation:
  water_contrast: 0.5
patches:
  zoom: 1.4
  zoom_out: 2.3  # the frames have 0.6 m a pixel, so crops have 0.43 to 1.4 m
trainer:
  epochs: 4
  pixels_per_epoch: 81_920_000  # 400 steps
  synthetic_share: 0.06
  ridged_share: 0.05

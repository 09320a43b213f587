# @package _global_
# The fast network on the labelled frames alone. It is one of the teachers of `tir`, and the
# student starts from it.
defaults:
  - /experiment/shipped
  - _self_

model:
  smooth: true
  pond_odds: 2.0
augmentation:
  independent: true
  water_contrast: 0.3
patches:
  zoom: 1.4
  zoom_out: 1.9  # the frames have 0.6 m a pixel, so crops have 0.43 to 1.14 m
optimizer:
  _target_: meltpond.training.muon.Muon
  lr: 0.008
  weight_decay: 0.05
trainer:
  epochs: 3
  pixels_per_epoch: 81_920_000  # 400 steps
  synthetic_share: 0.06

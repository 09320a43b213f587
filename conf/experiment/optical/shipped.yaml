# @package _global_
# The recipe of the shipped `optical` model: `optical-0.1`, trained further on harder scenes.
defaults:
  - /experiment/optical/version_0_1
  - override /data: photographs
  - _self_

model:
  weights: optical-0.1
augmentation:  # weak, because the scenes already vary in light, haze and camera
  brightness_limit: 0.08
  contrast_limit: 0.06
  colour_limit: 0.04
  sharpen_blur: 0.0
  noise: 0.0
patches:
  zoom: 1.0    # resampling would smooth the noise and the JPEG blocks away
  turn: 0.25
trainer:
  epochs: 22
  learning_rate: 0.005

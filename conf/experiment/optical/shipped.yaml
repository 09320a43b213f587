# @package _global_
# The recipe of the shipped `optical` model: `optical-0.1`, trained further on harder scenes.
defaults:
  - /experiment/optical/version_0_1
  - override /data: photographs
  - _self_

model:
  weights: optical-0.1
  pixel_sizes_m: [0.1, 2.0]
loss:
  cross_entropy: 1.0
  focal: 0.0
  dice: 0.3    # with more, pixels that are confidently wrong, such as shadows, are hardly corrected
augmentation:  # weak, because the scenes already vary in light, haze and camera
  brightness_limit: 0.08
  contrast_limit: 0.06
  colour_limit: 0.03
  shading: 0.0
  sharpen_blur: 0.0
  noise: 0.0
patches:
  zoom: 1.0    # resampling would smooth the noise and the JPEG blocks away
  turn: 0.25
optimizer:     # it learns the hue of shadows in fewer steps than AdamW
  _target_: meltpond.training.muon.Muon
  lr: 0.008
  weight_decay: 0.05
trainer:
  epochs: 45

# @package _global_
# Table 4.5.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +experiment: thesis/flip,thesis/rotate,thesis/crop,thesis/brightness_contrast,thesis/sharpen_blur,thesis/noise
      cv.final: none

# @package _global_
# Table 4.1.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +experiment: thesis/patch_32,thesis/patch_64,thesis/patch_128,thesis/patch_256,thesis/patch_480
      cv.final: none

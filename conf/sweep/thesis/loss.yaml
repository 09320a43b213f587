# @package _global_
# Table 4.2.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +experiment: thesis/patch_480,thesis/focal_dice
      cv.final: none

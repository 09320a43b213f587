# @package _global_
# Table 4.3.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +experiment: thesis/focal_dice,thesis/dropout
      cv.final: none

# @package _global_
# Table 4.4.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +experiment: thesis/dropout,thesis/frozen,thesis/scratch
      cv.final: none

# @package _global_
# Table 4.6.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +experiment: thesis/on_the_fly,thesis/offline
      cv.final: none

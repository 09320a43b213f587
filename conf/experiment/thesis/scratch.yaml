# @package _global_
# Table 4.4: no pre-training.
defaults: [/experiment/thesis/dropout, _self_]

model:
  weights: none

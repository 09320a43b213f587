# @package _global_
# Table 4.4: no pre-training.
defaults: [dropout, _self_]

model:
  weights: none

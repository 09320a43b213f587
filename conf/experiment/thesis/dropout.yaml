# @package _global_
# Table 4.3: dropout in the decoder. This is also the fine-tuning row of table 4.4.
defaults: [/experiment/thesis/focal_dice, _self_]

model:
  dropout: 0.5

# @package _global_
# Table 4.4: a frozen encoder.
defaults: [/experiment/thesis/dropout, _self_]

model:
  freeze_encoder: true

# @package _global_
# Table 4.6: one sharpened or blurred copy of each patch, fixed before training.
defaults: [/experiment/thesis/on_the_fly, _self_]

augmentation:
  mode: offline

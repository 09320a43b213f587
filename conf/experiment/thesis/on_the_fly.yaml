# @package _global_
# Table 4.6: sharpen-blur on the fly, for twice as long.
defaults: [/experiment/thesis/sharpen_blur, _self_]

trainer:
  epochs: 200

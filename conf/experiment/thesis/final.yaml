# @package _global_
# Table 4.7: the final model. The thesis took the epoch of the lowest test loss; here
# cross-validation chooses it, and the test frames are scored once.
defaults: [/experiment/thesis/sharpen_blur, _self_]

trainer:
  epochs: 500

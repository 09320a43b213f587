# @package _global_
# One hidden layer on the bands and their texture.
defaults:
  - /experiment/concentration/bands
  - _self_

model:
  texture: true

# @package _global_
# The U-net, learning concentration itself, with land as an output of its own.
defaults:
  - /experiment/concentration/unet
  - _self_

model:
  regression: true

# Lim and Kawach's network of one hidden layer, which sees single pixels. It needs patches=pixels.
defaults:
  - unet
  - _self_

architecture: mlp
encoder: none
weights: none
normalisation: absolute
hidden: null  # the width of a pixel network; by default, two thirds of its inputs and outputs

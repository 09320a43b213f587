# Lim and Kawach's network of one hidden layer, which sees single pixels. It needs patches=pixels.
defaults:
  - unet
  - _self_

architecture: mlp
encoder: none
weights: none
normalisation: absolute
hidden: null  # by default, two thirds of the inputs and outputs

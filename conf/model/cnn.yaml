# Their 1D-CNN along a pixel's features. With model.facts, it is their concatenation.
defaults:
  - mlp
  - _self_

architecture: cnn

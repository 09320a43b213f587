# The mean probability of earlier runs with the same folds. Nothing is trained.
defaults:
  - unet
  - _self_

architecture: ensemble
encoder: none
weights: none
members: []  # the runs or models, such as [runs/a, runs/b]
views: []    # for each member, over how many flips and quarter turns it is averaged: 1 to 8

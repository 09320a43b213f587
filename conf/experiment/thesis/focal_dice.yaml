# @package _global_
# Table 4.2: the weighted focal-dice loss. Cross-entropy is patch_480.
defaults:
  - override /loss: focal_dice

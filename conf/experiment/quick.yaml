# @package _global_
# The small network on the 14 real training frames: four folds and a refit, on a laptop.
defaults:
  - override /data: published
  - override /model: small
  - override /loss: focal_dice
  - override /augmentation: thermal
  - override /patches: random
  - override /trainer: one_cycle

model:
  weights: imagenet
  normalisation: robust
  cold_ice: true
loss:
  balance: none
trainer:
  epochs: 5
  inverted_weight: 0.05
cv:
  select: last  # the rate has fallen to zero by then

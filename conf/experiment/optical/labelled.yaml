# @package _global_
# The ResNet34 U-net on your own optical images and masks, of three or more bands. Set data.path.
defaults:
  - override /data: folder
  - override /loss: focal_dice
  - override /augmentation: optical
  - override /patches: random
  - override /trainer: one_cycle

model:
  normalisation: white
loss:
  balance: none
trainer:
  learning_rate: 0.002
  encoder_rate: 0.3
cv:
  select: last

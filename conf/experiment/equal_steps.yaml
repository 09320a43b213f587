# @package _global_
# For comparing architectures on the published frames: the same folds, crops and number of steps.
# Networks that take any encoder get ImageNet's ResNet18.
defaults:
  - quick
  - override /model: unet
  - _self_

model:
  encoder: resnet18
trainer:
  learning_rate: 0.003
  encoder_rate: 0.3
cv:
  final: none

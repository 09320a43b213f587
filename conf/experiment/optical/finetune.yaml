# @package _global_
# As `finetune`, for the shipped `optical` model. Set data.path.
defaults:
  - /experiment/optical/version_0_1
  - override /data: folder
  - _self_

model:
  weights: optical
trainer:
  epochs: 3
  learning_rate: 0.001
cv:
  folds: 3

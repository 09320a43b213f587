# @package _global_
# As `finetune`, for the shipped `optical` model. Set data.path.
defaults:
  - /experiment/optical/shipped
  - override /data: folder
  - _self_

model:
  weights: optical
trainer:
  epochs: 3
  learning_rate: 0.001
cv:
  folds: 3

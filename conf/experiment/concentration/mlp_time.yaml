# @package _global_
# One hidden layer on the bands, their texture, the day of the year and the hour.
defaults:
  - /experiment/concentration/mlp
  - _self_

model:
  facts: [day, hour]

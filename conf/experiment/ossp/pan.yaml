# @package _global_
# The forest for panchromatic satellite images, from OSSP's table.
defaults:
  - ossp/summer
  - _self_

data:
  table: pan

# @package _global_
# The forest for WorldView's eight bands, from OSSP's table.
defaults:
  - ossp/summer
  - _self_

data:
  table: worldview

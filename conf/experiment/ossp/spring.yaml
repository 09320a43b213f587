# @package _global_
# The forest for photographs up to day 150 of the year, from OSSP's table.
defaults:
  - ossp/summer
  - _self_

data:
  table: spring

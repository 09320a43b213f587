# @package _global_
# The forest for summer photographs, from OSSP's table. For your own, set data.table=FILE.h5.
defaults:
  - override /data: folder
  - override /model: forest

data:
  table: summer

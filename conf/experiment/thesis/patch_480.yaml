# @package _global_
# Table 4.1: patches of 480 pixels.
defaults:
  - override /patches: p480

# @package _global_
# Table 4.1: patches of 64 pixels.
defaults:
  - override /patches: p64

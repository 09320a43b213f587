# @package _global_
# Table 4.1: patches of 32 pixels.
defaults:
  - override /patches: p32

# @package _global_
# Table 4.1: patches of 128 pixels.
defaults:
  - override /patches: p128

# @package _global_
# Table 4.1: patches of 256 pixels.
defaults:
  - override /patches: p256

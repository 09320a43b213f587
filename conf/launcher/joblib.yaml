# @package _global_
# A sweep's jobs side by side on this machine, one thread each. GPUs are shared out.
defaults:
  - override /hydra/launcher: joblib

trainer:
  threads: 1

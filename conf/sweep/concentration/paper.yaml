# @package _global_
# Tables 4 and 7 of Lim and Kawach (2021), with their folds. Set data.path.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +experiment: concentration/bands,concentration/mlp,concentration/mlp_time,concentration/cnn,concentration/concat
      data.classes: 15,8,6,4
      cv.by: pixel

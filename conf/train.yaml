# The defaults are the thesis's starting point. An experiment states what differs from them.
defaults:
  - _self_
  - data: thesis
  - model: unet
  - loss: ce
  - augmentation: none
  - patches: p480
  - trainer: constant
  - logger: csv
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

name: ${experiment_name:}  # the run's name in its report and its model's card
seed: 0            # the seed of the starting weights, the patches and the augmentation
classes: null      # your own classes: a list such as [{name: ridge, counts_as: ice}, ...]
optimizer: null    # a _target_, such as torch.optim.SGD; by default, AdamW with the keys of `trainer`
scheduler: null    # a _target_ from torch.optim.lr_scheduler; by default, trainer.schedule
callbacks: null    # Lightning callbacks, each a _target_ under a name of your choice
trust_code: false  # true: let a starting model or a teacher import the code that it names

data:
  name: null        # a built-in set, such as thesis, published or synthetic
  reader: null      # a _target_ that gives a sequence of labelled frames, in place of `name`
  path: null        # your own folder, ZIP file or stack of frames; it takes the place of `name`
  masks: null       # the file or folder of labels, if it lies apart from `path`
  test_path: null   # a second folder or stack, all of which is the test split
  test_masks: null  # the stack of masks of `test_path`
  legend: null      # what stands for each class in the labels: {pond: "0000ff", ice: snow, ocean: background}
  unlabelled: null  # a flight or a folder to self-train on
  labeller: null    # a model, such as ossp, that labels the bare images in `path`
  table: null       # OSSP's summer, spring, pan or worldview table, or your own .h5, for a forest
  labels: null      # which set of labels in your own table, if it has several
  unfinished: false # true: also use the drafts and the model-labelled frames of `meltpond label`
  classes: null     # for ice charts: 15, 8, 6 or 4; by default, 15
  test_share: 0.2   # the share of an ice-chart set that is the test split, from its last patches
  pixels: 113_000   # the size of the class-balanced sample of the training split, for mlp, cnn and ice charts
  locations: null   # a table of patch, x and y, for model.facts
  write_to: null    # a folder in which to keep the files of synthetic_charts

cv:
  folds: 4          # the number of folds; 0 trains one model without cross-validation
  by: frame         # or group (a flight stays in one fold), overlap (so do overlapping frames) or pixel, which leaks
  seed: 14          # the seed of the folds
  hold_out: null    # a group: validate on it alone, in place of the folds
  select: best      # the epoch to keep: best, by the mean over the folds, or last
  select_after: 20  # the best epoch is sought after this one
  final: refit      # the usable model: refit, ensemble (of the folds) or none

self_training:
  teacher: null     # an earlier run with the same folds; by default each fold trains its own
  threshold: 0.8    # pixels of which the teacher is less sure get no label
  share: 0.3        # the share of patches from model-labelled frames
  frames: 200       # the most frames to take from data.unlabelled, evenly spread
  soft_weight: 0.0  # above 0, distil: the weight of the teacher's probabilities, with no threshold
  tta: true         # the teacher averages over the eight flips and quarter turns

hydra:
  output_subdir: null  # the run writes its resolved config itself
  job:
    chdir: false
  run:
    dir: runs/${folder_name:${hydra.overrides.task}}
  sweep:
    dir: runs/sweeps/${folder_name:${hydra.overrides.task}}
    subdir: ${job_name:${hydra.overrides.task}}
  help:
    template: |
      Train a model under cross-validation.

        meltpond train +experiment=quick
        meltpond train +experiment=shipped data.path=my_labels hydra.run.dir=runs/mine
        meltpond train -m +experiment=quick patches=p64,p128 loss=ce,focal_dice
        meltpond train --config-dir my_configs +experiment=mine

      --config-dir DIR adds your own configs. --trust-code lets a starting model or a teacher
      import the code that it names.

      Choose from these groups with GROUP=NAME (+experiment, +sweep and +launcher take a plus):

      $APP_CONFIG_GROUPS
      Change any of these values with KEY=VALUE:

      $CONFIG

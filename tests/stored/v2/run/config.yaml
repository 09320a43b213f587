format_version: 2
name: demo
seed: 0
data:
  name: null
  path: labels
  masks: null
  test_path: null
  test_masks: null
  legend: null
  unlabelled: null
  labeller: null
  table: null
  labels: null
  scenes: 16
  scene_size: 256
  unfinished: false
  classes: null
  test_share: 0.2
  pixels: 113000
  locations: null
  write_to: null
model:
  architecture: small
  encoder: resnet18
  weights: none
  freeze_encoder: false
  dropout: 0.0
  normalisation: robust
  cold_ice: true
  pond_odds: 1.0
  widths:
  - 32
  - 64
  - 96
  - 128
  decoder_widths:
  - 32
  - 48
  - 64
  stem: cells
  segmentation: canny
  trees: 100
  texture: false
  facts: []
  regression: false
  hidden: null
  network:
    _target_: training.own_parts.Net
    width: 6
loss:
  cross_entropy: 0.0
  focal: 1.0
  dice: 1.0
  alpha: 0.25
  gamma: 2.0
  balance: none
augmentation:
  flip: 0.5
  transpose: 0.5
  rotate: 0.0
  crop: 0.0
  elastic: 0.0
  brightness_contrast: 0.8
  colour: 0.0
  shading: 0.5
  sharpen_blur: 0.15
  noise: 0.4
  brightness_limit: 0.4
  contrast_limit: 0.35
  colour_limit: 0.06
  shading_limit: 0.4
  noise_limit: 0.2
  offline_copies: 1
  mode: on_the_fly
patches:
  mode: random
  size: 32
  batch_size: 8
  stride: null
  zoom: 1.3
  turn: 0.5
trainer:
  epochs: 2
  pixels_per_epoch: 409600
  learning_rate: 0.008
  encoder_rate: 1.0
  weight_decay: 0.05
  schedule: one_cycle
  synthetic_share: 0.0
  inverted_weight: 0.05
  device: cpu
  devices: 1
  precision: 32-true
  threads: 1
  patience: null
cv:
  folds: 0
  by: frame
  seed: 14
  hold_out: null
  select: last
  select_after: 20
  final: refit
self_training:
  teacher: null
  threshold: 0.8
  share: 0.3
  frames: 200
logger:
  wandb: false
  project: meltpond
  entity: null
  offline: false
classes:
- pond
- ice
- ocean
- name: cloud
  counts_as: nothing
optimizer:
  _target_: torch.optim.Adam
  lr: 0.03

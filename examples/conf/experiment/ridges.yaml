# @package _global_
# Five classes, with a network, loss, transform, callback and reader from the package `ridges`.
defaults:
  - override /patches: random

classes:
  - {name: pond, counts_as: pond}
  - {name: ice, counts_as: ice}
  - {name: ocean, counts_as: ocean}
  - {name: ridge, counts_as: ice, colour: "#cc6677"}
  - {name: cloud, counts_as: nothing, colour: "#999933"}

data:
  reader: {_target_: ridges.reader.read_scenes, count: 10}
model:
  network: {_target_: ridges.network.DilatedNet, width: 16}
  normalisation: robust
loss: {_target_: ridges.loss.TverskyLoss, miss_weight: 0.7}
augmentation:
  flip: 0.5
  transforms:
    - {_target_: ridges.transform.SensorStripes, strength: 0.002, p: 0.5}
optimizer: {_target_: torch.optim.Adam, lr: 0.01}
scheduler: {_target_: torch.optim.lr_scheduler.OneCycleLR, max_lr: 0.01}
callbacks:
  timer: {_target_: ridges.callback.EpochTimer}

patches:
  size: 64
trainer:
  epochs: 6
  pixels_per_epoch: 1_310_720  # 40 steps
cv:
  folds: 2
  select: last

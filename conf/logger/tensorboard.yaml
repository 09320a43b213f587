# Each fold's curves go into its folder. View them with: tensorboard --logdir RUN
_target_: lightning.pytorch.loggers.TensorBoardLogger
name: tensorboard
version: ""  # a continued fold continues its curves
default_hp_metric: false

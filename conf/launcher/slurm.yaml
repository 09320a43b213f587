# @package _global_
# A run as a Slurm job, or a sweep as an array. Set hydra.launcher.partition for your cluster.
defaults:
  - override /hydra/launcher: submitit_slurm

hydra:
  launcher:
    gpus_per_node: 1
    cpus_per_task: 4
    mem_gb: 16
    timeout_min: 240
    max_num_timeout: 5  # a job that runs out of time is queued again, and continues

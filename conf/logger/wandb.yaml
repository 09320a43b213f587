# One run a fold, grouped. Run `wandb login` first, or set logger.offline=true.
wandb: true  # true: log to Weights & Biases
project: meltpond  # the name of the project there
entity: null  # your team there; by default, your own account
offline: false  # true: keep the logs on disk, for `wandb sync`

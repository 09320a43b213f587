# One run a fold, grouped. Run `wandb login` first, or set logger.offline=true.
wandb: true
project: meltpond
entity: null
offline: false

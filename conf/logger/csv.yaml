# metrics.csv is always written.
wandb: false

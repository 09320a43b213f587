# Your own pair of .npy stacks. Set data.path, and data.masks unless they are named alike.
name: null

mode: grid
size: 480
stride: 480  # the step of the grid, in pixels
batch_size: 2

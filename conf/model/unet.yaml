# The ResNet34 U-net. Any architecture and encoder of segmentation-models-pytorch may be named.
network: null          # a _target_ that gives an nn.Module, in place of architecture and encoder
architecture: unet     # any of smp's, such as fpn or segformer; attention_unet; or a registered one
encoder: resnet34      # any of smp's, or tu-NAME for one of timm's
weights: auto          # auto, imagenet, grown, none, a file of encoder weights, or a model folder
match_folds: false     # true: `weights` is a run, and each fold starts from its model of that fold
freeze_encoder: false  # true: do not train the encoder's weights and batch statistics
dropout: 0.0  # the dropout rate after each upsampling block of the decoder
normalisation: zscore  # zscore; robust, which ignores hot spots; or white, absolute or levels for optical
cold_ice: false        # true: turn every frame so that its ice is the colder surface
pond_odds: 1.0         # multiplies the odds of pond in every prediction, but not in the loss
resample_to_m: null    # [smallest, largest]: frames with another known pixel size are resampled
pixel_sizes_m: null    # [smallest, largest]: frames with another known pixel size are flagged
texture: false         # true: five GLCM measures of each band, as extra bands
facts: []              # more extra bands: day, hour, year, patch, patch_x, patch_y, row, column
regression: false      # true: for ice charts, learn concentration itself, and land beside it

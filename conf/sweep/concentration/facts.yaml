# @package _global_
# Their table 3: which facts help, and which overfit. Set data.path and data.locations.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +experiment: concentration/bands
      model.facts: "[],[day,hour],[patch_x,patch_y],[day,hour,patch_x,patch_y],[day,hour,year,patch,patch_x,patch_y,row,column]"
      cv.by: pixel

# Generated satellite patches with ice charts, three dates to a patch.
name: synthetic_charts
classes: 6
scenes: 96
scene_size: 96

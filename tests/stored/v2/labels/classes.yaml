format_version: 1
classes:
- name: pond
  counts_as: pond
  colour: '#56b4e9'
  codes:
  - 0
- name: ice
  counts_as: ice
  colour: '#f0f0f0'
  codes:
  - 1
- name: ocean
  counts_as: ocean
  colour: '#102a4d'
  codes:
  - 2
- name: cloud
  counts_as: nothing
  colour: '#cc6677'
  codes:
  - 3

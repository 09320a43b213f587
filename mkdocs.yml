# `make docs` builds this into site/. The pages load nothing from the network.
site_name: meltpond
use_directory_urls: false  # so that the pages also open from the disk
strict: true
hooks: [scripts/site/pages.py]
theme:
  name: material
  font: false  # or the pages would fetch fonts
  features: [navigation.sections, content.code.copy]
extra_css: [site.css]
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions:
  - tables
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 2}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            separate_signature: true
            merge_init_into_class: true
            docstring_section_style: list
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
nav:
  - Start: index.md
  - Installing: installing.md
  - Classifying:
      - predicting.md
      - inputs.md
      - optical.md
      - ossp.md
      - alignment.md
      - concentration.md
  - Results:
      - science.md
      - totals.md
      - reports.md
      - maps.md
      - ponds.md
      - comparing.md
      - studies.md
  - Labels:
      - labelling.md
      - labelled_sets.md
      - data.md
  - Training:
      - training.md
      - extending.md
      - example.md
      - teachers.md
      - clusters.md
  - Tutorials:
      - 1_predict_a_flight.md
      - 2_compare_mpf.md
      - 3_read_a_sweep.md
      - 4_geometry_sampling_scale.md
      - 5_your_own_network.md
  - Reference:
      - reference.md
      - config.md
      - formats.md
      - accuracy.md
      - performance.md
      - architecture.md
      - contributing.md

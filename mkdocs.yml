site_name: sparsenet
theme: readthedocs
nav:
  - index.md
  - tutorial.md
  - roster-to-r.md
  - sampling.md
  - predictions.md
  - backtests.md
  - commands.md
  - input.md
  - model.md
  - survey.md
  - cluster.md
  - benchmarking.md
  - paper.md
  - datasets.md
  - performance.md
  - upgrading.md
  - architecture.md
  - api.md
validation:
  anchors: warn
  omitted_files: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [build/installed]
          options:
            show_root_heading: true
            show_source: false
            docstring_section_style: list

site_name: hs-adapters
site_description: Harmony Search for Optuna, Nevergrad, pymoo and SciPy
use_directory_urls: false
exclude_docs: site/
not_in_nav: examples/**
hooks: [docs/site/pages.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default }
    - { media: "(prefers-color-scheme: dark)", scheme: slate }

markdown_extensions:
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [core, .]
          options:
            extensions: [docs/site/docstrings.py]
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            docstring_section_style: list
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Start:
      - Overview: index.md
      - tutorial.md
      - features.md
      - harmony-search.md
      - upgrading.md
  - Frameworks:
      - optuna.md
      - nevergrad.md
      - pymoo.md
      - scipy.md
      - integrations.md
  - The engine:
      - engine.md
      - spaces.md
      - constraints.md
      - objectives.md
      - minimize.md
      - fitting.md
      - parallel.md
      - auto.md
      - hybrids.md
      - variants.md
  - Problems and experiments:
      - problems.md
      - calibration.md
      - experiments.md
  - Measurements:
      - benchmarks.md
      - speed.md
      - replication.md
      - replication-results.md
  - API reference:
      - reference/optuna.md
      - reference/nevergrad.md
      - reference/pymoo.md
      - reference/scipy.md
      - reference/minimize.md
      - reference/fitting.md
      - reference/search.md
      - reference/spaces.md
      - reference/hybrids.md
      - reference/variants.md
      - reference/extending.md
      - reference/problems.md
      - reference/calibration.md
      - reference/bench.md
  - The project:
      - bibliography.md
      - development.md

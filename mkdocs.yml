site_name: Metamodel Workbench
use_directory_urls: false
hooks: [tools/manual.py]

theme:
  name: material
  font: false
  features: [navigation.tabs, navigation.indexes, content.code.copy]

markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true}

validation:
  omitted_files: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            # Some docstrings are completed from the settings' definitions as they are imported.
            force_inspection: true
            docstring_style: numpy
            docstring_options: {warnings: false}
            docstring_section_style: list
            filters: ["!^_"]
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Contents: README.md
  - Tutorial:
      - tutorial.md
      - Lessons:
          - lessons/README.md
          - lessons/1-warmup-bias.md
          - lessons/2-correlated-output.md
          - lessons/3-polynomials-and-queues.md
          - lessons/4-where-to-spend-runs.md
          - lessons/5-from-model-to-decision.md
          - lessons/6-control-variates.md
  - How-to:
      - how-to/own-model.md
      - how-to/networks.md
      - how-to/responses.md
      - how-to/compare-scenarios.md
      - how-to/meet-a-target.md
      - how-to/fit-inputs.md
      - how-to/from-log-to-decision.md
      - how-to/results-over-time.md
      - how-to/own-data.md
      - how-to/reports.md
      - how-to/restrictions.md
      - how-to/optimisation.md
      - how-to/sensitivity.md
      - how-to/control-variates.md
      - how-to/long-studies.md
      - how-to/simultaneous-intervals.md
      - how-to/extend.md
  - Reference:
      - reference/commands.md
      - reference/settings.md
      - reference/api.md
      - reference/models.md
      - reference/limits.md
      - reference/formats/folder.md
      - reference/formats/runs.md
      - Docstrings:
          - reference/python/wb.md
          - reference/python/wb.metamodels.md
          - reference/python/wb.designs.md
          - reference/python/wb.output.md
          - reference/python/wb.validation.md
          - reference/python/wb.analysis.md
          - reference/python/wb.report.md
          - reference/python/wb.data.md
          - reference/python/wb.simulation.md
  - Background:
      - architecture.md
      - Methods:
          - background/methods/automatic.md
          - background/methods/kriging.md
          - background/methods/regression.md
          - background/methods/catalog.md
          - background/methods/interpolation.md
          - background/methods/validation.md
          - background/methods/comparison.md
          - background/methods/constrained-search.md
          - background/methods/controls.md
          - background/methods/input-fitting.md
          - background/methods/input-uncertainty.md
          - background/methods/warmup.md
          - background/methods/run-length.md
          - background/methods/replications.md
          - background/methods/sequential-designs.md
          - background/methods/response-surfaces.md
          - background/methods/low-cost.md
      - Papers:
          - background/papers/README.md
          - background/papers/interpolation.md
          - background/papers/low-cost.md
          - background/papers/nonlinear.md
          - background/papers/sequential.md
          - background/papers/tradeoff.md
      - Benchmarks:
          - background/benchmarks/accuracy.md
          - background/benchmarks/controls.md
          - background/benchmarks/decisions.md
          - background/benchmarks/engines.md
          - background/benchmarks/inputs.md
          - background/benchmarks/parallel.md
          - background/benchmarks/skewed.md
          - background/benchmarks/tables.md
          - background/benchmarks/verdict.md
          - background/benchmarks/waiting.md

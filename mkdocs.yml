site_name: wakegen
site_dir: out/site
theme: readthedocs
validation:
  links:
    not_found: info # some lead to the source, and a test checks them all
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            preload_modules: [modelspec, harness]
            inherited_members: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            filters: ["!^_"]
nav:
  - index.md
  - Tutorial: tutorial.md
  - How to:
      - choosing.md
      - own-controller.md
      - own-mpc.md
      - debugging.md
      - grid.md
      - openfast.md
      - daily-work.md
      - live.md
  - Reference:
      - commands.md
      - api.md
      - spec.md
      - keys.md
      - input-files.md
      - turbine-files.md
      - hosts.md
      - systems.md
      - safety.md
      - generated-c.md
      - glossary.md
  - Explanation:
      - validation.md
      - verdict.md
      - turbine-controller.md
      - controllers.md
      - wake-control.md
      - studies.md
      - plant.md
      - solver.md
      - timing.md
      - architecture.md

site_name: xacta
site_description: Tension distribution for cable-driven parallel robots
site_dir: out/site
use_directory_urls: false  # so that the site also opens from a folder
strict: true

nav:  # hooks/pages.py adds the pages from the top of the project, and lists any page that is missing here
  - Home: index.md
  - Tutorial: tutorial.md
  - Gallery: examples/README.md
  - Guides:
      - getting-started.md
      - Choose tensions:
          - tuning.md
          - safeguards.md
          - priorities.md
          - constraints.md
          - stiffness.md
          - own-methods.md
          - prototyping.md
          - derivatives.md
      - Bring your data:
          - import.md
          - logs.md
          - recordings.md
      - Try and check:
          - studies.md
          - simulation.md
          - cross-check.md
          - debugging.md
      - Run on a robot:
          - winches.md
          - locating.md
          - embedding.md
          - microcontrollers.md
          - formats.md
  - Explanation:
      - x-acta.md
      - mechanics.md
      - newton.md
      - export-checks.md
      - smoothness.md
      - closed-loop.md
      - performance.md
      - convergence.md
      - paper.md
  - Reference:
      - glossary.md
      - methods.md
      - bundled-constraints.md
      - files.md
      - platforms.md
      - toolchains.md
      - Python interface: reference.md
      - changelog.md
  - For contributors:
      - contributing.md
      - architecture.md

hooks: [docs/hooks/pages.py]
exclude_docs: |
  /hooks/
  /figures/renew.py
  __pycache__/
watch: [README.md, CHANGELOG.md, CONTRIBUTING.md, xacta]

validation:
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # fetch nothing from the network
  features: [content.code.copy, navigation.footer, toc.follow]

extra_css: [style.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # the anchors that GitHub makes

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/hooks/options.py]
            docstring_options: {warn_missing_types: false}
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

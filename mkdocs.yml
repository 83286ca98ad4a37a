site_name: xacta
site_description: Tension distribution for cable-driven parallel robots
site_dir: out/site
use_directory_urls: false  # so that the site also opens from a folder
strict: true

nav:  # hooks/pages.py makes index.md from the README, and puts any other page before the reference
  - Home: index.md
  - getting-started.md
  - safeguards.md
  - constraints.md
  - stiffness.md
  - priorities.md
  - prototyping.md
  - winches.md
  - locating.md
  - embedding.md
  - formats.md
  - cross-check.md
  - methods.md
  - x-acta.md
  - mechanics.md
  - files.md
  - logs.md
  - recordings.md
  - import.md
  - studies.md
  - simulation.md
  - derivatives.md
  - platforms.md
  - performance.md
  - paper.md
  - architecture.md
  - reference.md

hooks: [docs/hooks/pages.py]
exclude_docs: |
  /hooks/
  __pycache__/
watch: [README.md, xacta]

validation:
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # fetch nothing from the network
  features: [content.code.copy, navigation.footer, toc.follow]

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
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

site_name: tndisc
site_description: From shots of a spin chain to a quantum circuit that tells its phases apart, and to the transition
use_directory_urls: false  # so that the site opens from disk
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]
hooks: [tools/docs/reference.py]
plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [packages]
          options:
            docstring_options: {warn_unknown_params: false}
            docstring_section_style: list
            members_order: source
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            merge_init_into_class: true
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences, {toc: {permalink: true, toc_depth: 2}}]
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}
nav:
  - Start:
      - Overview: index.md
      - Guide: guide.md
      - Worked examples: examples.md
      - Sharp bits: sharp-bits.md
  - Data:
      - Shot files: shot-files.md
      - Lattices and levels: lattices.md
      - Saved states: mps-files.md
      - Simulated states: states.md
  - Phases:
      - Phases and transitions: transitions.md
      - Several sizes: sizes.md
      - Phase diagrams: phase-diagrams.md
  - Circuits:
      - Training: training.md
      - Training for states: tomography.md
      - Long windows of states: long-states.md
      - Hardware: hardware.md
      - Paying for jobs: paying.md
      - Any provider: providers.md
      - Compiler: compiler.md
      - Batch studies: studies.md
  - Measurements:
      - Validation: validation.md
      - Benchmarks: benchmarks.md
  - Look-up:
      - Commands: commands.md
      - Files: files.md
      - Method: method.md
      - Development: development.md

site_name: EvenArms
site_description: Size a trial, randomise its patients into well-balanced arms, and analyse the outcomes.
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
exclude_docs: |
  *.py
  __pycache__/
  requirements.txt

# Adds the pages that live outside docs/, and generates api.md.
hooks: [docs/hooks.py]
watch: [README.md, CHANGELOG.md, CONTRIBUTING.md, core]

theme:
  name: material
  font: false  # the site loads nothing from another host
  logo: logo.svg
  favicon: logo.svg
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: white}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: black}
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            # The docstrings leave types to the signature.
            docstring_options: {warn_missing_types: false}
            docstring_section_style: list
            extensions: [docs/grouped_parameters.py]
            filters: ["!^_"]
            inherited_members: true
            line_length: 80
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Tutorial:
      - One trial, start to finish: tutorial.md
      - The dashboard: guide.md
      - Example notebook (download): example.ipynb
  - How-to guides:
      - Plan a trial: what-if.md
      - Read a patient file: files.md
      - Randomise a real trial: real-trial.md
      - Enrol later arrivals: later-arrivals.md
      - Run a live trial: live-trial.md
      - Save and verify a run: record.md
      - Analyse the outcomes: outcomes.md
      - Estimate a treatment rule: treatment-rule.md
  - Explanation:
      - Concepts and glossary: concepts.md
      - Method: method.md
      - Performance: performance.md
      - The paper's study and lessons: study.md
  - Reference:
      - Commands and keywords: reference.md
      - Python API: api.md
      - Changes: changelog.md
  - For developers:
      - Contributing: contributing.md
      - Architecture: architecture.md
      - Format of the saved run: format.md

site_name: fastcpd
site_description: Change-point detection for Python
use_directory_urls: false
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, search.highlight]
plugins: [search]
extra_css: [style.css]
hooks: [scripts/site_hooks.py]
watch: [fastcpd]
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 2}
nav:
  - Start:
      - index.md
      - results.md
      - choosing.md
  - Guides:
      - guides/business-metric.md
      - guides/ci-gate.md
      - guides/eeg.md
      - guides/simulation-study.md
      - guides/long-recording.md
      - guides/learning.md
      - guides/grids.md
      - guides/live-stream.md
      - guides/embedding.md
  - Methods:
      - auto.md
      - questions.md
      - channels.md
      - shape.md
      - spectrum.md
      - regression.md
      - level-shift.md
      - pelt.md
      - baselines.md
      - ordinal.md
      - wavelet.md
      - charn.md
  - Working with it:
      - interface.md
      - files.md
      - streams.md
      - studies.md
      - compiling.md
      - moving-over.md
  - Background:
      - model.md
      - figures.md
      - papers.md
      - developing.md
  - Reference:
      - reference/fastcpd.md
      - reference/fastcpd.ordinal.md
      - reference/fastcpd.wavelet.md
      - reference/fastcpd.charn.md
      - reference/fastcpd.simulate.md
      - reference/fastcpd.metrics.md
      - reference/fastcpd.study.md
      - reference/fastcpd_kernels.md
      - reference/commands.md

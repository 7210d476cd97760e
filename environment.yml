# Conda supplies Python. The packages come from pyproject.toml, so that there is one list of them.
name: scakit
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - -e .[test]
